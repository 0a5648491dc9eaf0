import type { QueueKind } from './storage.js';

// The SQL that both engines run. An engine fills in `:schema`, `:now` and the other `:name`s.
//
// A pending item is `ready` once its wait is over. Each item is in one of two indexes: the ready ones by their group, and
// the others by their time. So no statement reads past a group's backlog, or past items that are not due.
// `in_doubt` is 1 for `inDoubt`, and 2 for `harmlessDoubt`.

export type Values = Readonly<Record<string, string | number | null>>;

export interface Statement {
  readonly sql: string;
  readonly values: Values;
}

/** Where the engines differ. */
export interface Dialect {
  /** The objects of the JSON array `:given`, as a table named `given`. `types` has each field's type. */
  records(types: Readonly<Record<string, string>>): string;
  /** The texts of a JSON array, as a table with the column `value`. */
  texts(array: string): string;
  /** A condition that holds for the items that `filter` finds: a WHERE, perhaps an ORDER BY, and a LIMIT. */
  among(filter: string): string;
  /** The same, with `filter` applied once for each row of `table`. */
  amongEach(table: string, filter: string): string;
  /** The state, as the index of ages has it. */
  readonly state: string;
  /** Gives `state` and `items`, for at least those in the JSON array `:states`. */
  readonly count: string;
  /** Keeps other workers from the ordered `:groups` of `:sender`, where transactions can overlap. */
  readonly lockGroups?: string;
  /** Whether that has locked the group `wanted.value`. */
  readonly isLocked: string;
}

export const items = ':schema.got_through_outbox';

const columns = `
  seq, id, sender, group_name, state, tries, refusals, searches, crashes, in_doubt, safe_for, added_at,
  first_tried_at, due_at, expires_at, error, result,
  (SELECT data FROM :schema.got_through_outbox_data AS apart WHERE apart.id = got_through_outbox.id) AS data`;

/** What version 2 adds. The planner takes an index on an expression only for a statement that has the same expression. */
const isLive = "(state || '') NOT IN ('delivered', 'dead')";
export const indexesOfVersion2 = {
  due: '(state, sender, due_at, seq) WHERE ready = 0',
  ready: '(sender, group_name, due_at, seq) WHERE ready = 1',
  order: `(sender, group_name, (state = 'pending'), seq) WHERE ${isLive}`,
  expiry: "(sender, expires_at) WHERE state = 'pending' AND expires_at IS NOT NULL",
};

/** The item that an ordered group is at: one that is out or unknown, or else the first. */
const headOf = (field: string, sender: string, group: string): string => `(
  SELECT ${field} FROM ${items} WHERE sender = ${sender} AND group_name = ${group} AND ${isLive}
  ORDER BY state = 'pending', seq LIMIT 1)`;

/** A WHERE and an ORDER BY. For `pending`, they find the items that are due and not yet ready. */
function due(kind: QueueKind, sender: string, also = ''): string {
  if (kind === 'expired')
    return `WHERE state = 'pending' AND sender = ${sender} AND expires_at <= :now ${also} ORDER BY expires_at`;
  return `WHERE ready = 0 AND state = '${kind}' AND sender = ${sender} AND due_at <= :now ${also} ORDER BY due_at, seq`;
}

/** Takes up to `:limit` items of `:sender` from each of the groups in the JSON array `:groups`. */
function claim(dialect: Dialect, kind: QueueKind, isOrdered: boolean): string {
  const isFree = `id NOT IN (SELECT value FROM ${dialect.texts(':busy')})`;
  const toSend = isOrdered
    ? `WHERE id = ${headOf('id', ':sender', 'wanted.value')} AND ready + 0 = 1 AND ${isFree} AND ${dialect.isLocked}`
    : `WHERE ready = 1 AND sender = :sender AND group_name = wanted.value AND ${isFree} ORDER BY due_at, seq`;
  const sending = `state = 'sending', sent_under = :lease, tries = tries + 1,
    first_tried_at = CASE WHEN tries = 0 THEN :now ELSE first_tried_at END,
    safe_for = CASE WHEN in_doubt <> 1 THEN :safeFor ELSE safe_for END,`;
  const filter = kind === 'pending' ? toSend : due(kind, ':sender', `AND ${isFree}`);
  return `
    UPDATE ${items} SET ${kind === 'pending' ? sending : ''} ready = 0, lease = :lease, due_at = :now + :leaseFor
    WHERE ${dialect.amongEach(`${dialect.texts(':groups')} AS wanted`, `${filter} LIMIT :limit`)} RETURNING ${columns}`;
}

const progress = {
  state: 'text',
  ready: 'int',
  tries: 'int',
  refusals: 'int',
  searches: 'int',
  crashes: 'int',
  in_doubt: 'int',
  error: 'text',
  result: 'text',
};
const leased = { item: 'text', held: 'text' };
export const queueKinds = ['pending', 'sending', 'unknown', 'expired'] as const;

const firstGroup = (sender: string, condition: string): string => `(
  SELECT group_name FROM ${items} WHERE ready = 1 AND sender = ${sender} AND group_name ${condition}
  ORDER BY group_name LIMIT 1)`;

type Name =
  | `claim ${QueueKind | 'ordered'}`
  | 'change'
  | 'renew'
  | 'promote'
  | 'poll'
  | 'scan'
  | 'resolve'
  | 'cancel'
  | 'prune'
  | 'get'
  | 'list'
  | 'oldestAge';

export type Sql = Readonly<Record<Name, string>>;

export function sqlOf(dialect: Dialect): Sql {
  const assignments = Object.keys(progress).map((name) => `${name} = given.${name}`);
  const dueKinds = queueKinds.map((kind) => `(SELECT 1 FROM ${items} ${due(kind, 'given.name')} LIMIT 1) AS ${kind}`);
  const oldest = (state: string): string =>
    `coalesce((SELECT :now - added_at FROM ${items} WHERE ${dialect.state} = '${state}' ORDER BY seq LIMIT 1), 0) AS ${state}`;
  return {
    'claim pending': claim(dialect, 'pending', false),
    'claim ordered': claim(dialect, 'pending', true),
    'claim sending': claim(dialect, 'sending', false),
    'claim unknown': claim(dialect, 'unknown', false),
    'claim expired': claim(dialect, 'expired', false),
    change: `
      UPDATE ${items} SET ${assignments.join(', ')}, lease = held, due_at = :now + wait
      FROM ${dialect.records({ ...leased, ...progress, wait: 'bigint' })}
      WHERE id = item AND (lease = held OR (got_through_outbox.state || '' = 'unknown' AND sent_under = held))
      RETURNING id`,
    renew: `
      UPDATE ${items} SET due_at = :now + :leaseFor FROM ${dialect.records(leased)}
      WHERE id = item AND lease = held RETURNING id`,
    promote: `UPDATE ${items} SET ready = 1 WHERE ${dialect.among(`${due('pending', ':sender')} LIMIT 1000`)} RETURNING seq`,
    poll: `SELECT name, ${dueKinds.join(', ')} FROM ${dialect.records({ name: 'text' })}`,
    // One step down the index for each group, however many items it has.
    scan: `
      WITH RECURSIVE walk (number, owner, ordered, most, place, name) AS (
        SELECT number, owner, ordered, most, 0, ${firstGroup('given.owner', '>= given.start')}
        FROM ${dialect.records({ number: 'int', owner: 'text', ordered: 'int', most: 'int', start: 'text' })}
        UNION ALL
        SELECT number, owner, ordered, most, place + 1, ${firstGroup('walk.owner', '> walk.name')}
        FROM walk WHERE name IS NOT NULL AND place < most)
      SELECT number, name, CASE WHEN ordered = 1 THEN ${headOf('ready', 'walk.owner', 'walk.name')} ELSE 1 END AS open
      FROM walk WHERE name IS NOT NULL ORDER BY number, place`,
    resolve: `
      UPDATE ${items} SET
        state = :state, ready = CASE WHEN :state = 'pending' THEN 1 ELSE 0 END,
        tries = CASE WHEN :state = 'pending' THEN 0 ELSE tries END, refusals = 0, searches = 0, crashes = 0, in_doubt = 0,
        expires_at = NULL, lease = NULL, sent_under = NULL, due_at = :now
      WHERE id = :id AND state IN ('unknown', 'dead') RETURNING id`,
    cancel: `
      UPDATE ${items} SET
        state = CASE WHEN in_doubt > 0 THEN 'unknown' ELSE 'dead' END, ready = 0, error = :error,
        lease = NULL, sent_under = NULL, due_at = :now
      WHERE id = :id AND state = 'pending' RETURNING state`,
    prune: `
      DELETE FROM ${items} WHERE ${dialect.among(`
        WHERE ready = 0 AND state IN ('delivered', 'dead') AND sender = :sender AND due_at <= :now - :keep LIMIT :limit`)}
      RETURNING seq`,
    get: `SELECT ${columns} FROM ${items} WHERE id = :id`,
    list: `SELECT ${columns} FROM ${items} WHERE ${dialect.state} = :state AND seq > :after ORDER BY seq LIMIT :limit`,
    oldestAge: `SELECT ${oldest('pending')}, ${oldest('sending')}`,
  };
}

/** `::` is a cast. */
export const parameter = /(?<!:):([a-z]\w*)/gi;
