/** Something that the user can put right. It is shown without a stack. */
export class UserError extends Error {
  readonly exitCode: number;

  /** The lines may quote anything: they are made printable here. */
  constructor(lines: string | readonly string[], exitCode = 1) {
    super([lines].flat().map(printable).join('\n'));
    this.exitCode = exitCode;
  }
}

/** Spells out the characters that would steer a terminal, break a line or turn text around. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Control}\p{Bidi_Control}\u2028\u2029\ufeff]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function misuse(cause: string): UserError {
  return new UserError([cause, 'See got-through --help.'], 2);
}
