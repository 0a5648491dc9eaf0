import { OptionsError } from '../index.js';

export function invalid(path: string, message: string): OptionsError {
  return new OptionsError([{ path, message }]);
}
