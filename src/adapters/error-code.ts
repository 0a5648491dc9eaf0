import * as z from 'zod';

/** A code in a provider's error. Its messages can quote a key, a card or a prompt, so our errors show only these. */
export const errorCode = z
  .string()
  .regex(/^[a-z_]{1,80}$/)
  .optional()
  .catch(undefined);
