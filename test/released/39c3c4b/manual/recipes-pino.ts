import type { ClientEvent } from 'got-through';
import type { Logger } from 'pino';

/** Use it as `createClient({ onEvent: logTo(logger) })`. */
export function logTo(logger: Logger): (event: ClientEvent) => void {
  return (event) => {
    if (event.type === 'failure') {
      const { error, ...call } = event;
      logger.error({ ...call, err: error }, error.message);
    } else if (event.type === 'attempt' || event.type === 'success') logger.debug(event, event.type);
    else logger.warn(event, event.type);
  };
}
