import { parseArgs } from 'node:util';
import { itemStates, type ItemState, type Resolution } from '../../outbox/vocabulary.js';
import { misuse } from '../user-error.js';

interface Common {
  readonly store: string | undefined;
  readonly schema: string | undefined;
  readonly json: boolean;
}

export type Request = Common &
  (
    | { readonly command: 'status' | 'sql' }
    | {
        readonly command: 'list';
        readonly state: ItemState | undefined;
        readonly limit: number;
        readonly after: string | undefined;
        readonly data: boolean;
      }
    | { readonly command: 'resolve'; readonly id: string; readonly resolution: Resolution }
  );

const text = { type: 'string' } as const;
const flag = { type: 'boolean' } as const;
const options = { store: text, schema: text, json: flag, state: text, limit: text, after: text, data: flag };

const optionsOf: Readonly<Record<Request['command'], readonly string[]>> = {
  status: ['store', 'schema', 'json'],
  list: Object.keys(options),
  resolve: ['store', 'schema', 'json'],
  sql: ['store', 'schema'],
};
const resolutions = ['delivered', 'resend', 'dead'] as const;

/** No message quotes an argument, since a misplaced one may be a URL with a password. */
export function readArguments(args: string[]): Request {
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  const [name, ...rest] = positionals;
  const command = oneOf(Object.keys(optionsOf) as Array<Request['command']>, name, 'after outbox');
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const shown = /^[\w-]{1,20}$/.test(token.rawName) ? token.rawName : 'that option';
    if (!optionsOf[command].includes(token.name)) throw misuse(`outbox ${command} does not take ${shown}.`);
    const isText = options[token.name as keyof typeof options] === text;
    if (isText ? !token.value || token.value.startsWith('--') : token.value !== undefined)
      throw misuse(`${shown} ${isText ? 'needs a' : 'takes no'} value.`);
  }
  const { store, schema, state, limit = '100', after } = values as Record<string, string | undefined>;
  const common = { store, schema, json: values.json === true };
  if (command === 'resolve') {
    const [id, resolution] = rest;
    if (id === undefined || rest.length > 2) throw misuse('Expected outbox resolve ID delivered|resend|dead.');
    return { ...common, command, id, resolution: oneOf(resolutions, resolution, 'after the id') };
  }
  if (rest.length > 0) throw misuse(`outbox ${command} takes only options, such as --store.`);
  if (command !== 'list') return { ...common, command };
  if (!/^[1-9]\d{0,8}$/.test(limit)) throw misuse('--limit needs a whole number above 0.');
  const wanted = state === undefined ? undefined : oneOf(itemStates, state, 'after --state');
  return { ...common, command, state: wanted, limit: Number(limit), after, data: values.data === true };
}

function oneOf<Word extends string>(words: readonly Word[], given: string | undefined, where: string): Word {
  const word = words.find((each) => each === given);
  if (word === undefined) throw misuse(`Expected ${words.slice(0, -1).join(', ')} or ${words.at(-1)} ${where}.`);
  return word;
}
