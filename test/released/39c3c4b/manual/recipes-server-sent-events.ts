import { setTimeout } from 'node:timers/promises';
import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { NetworkError, TimeoutError, type Client } from 'got-through';

export async function* events(api: Client, path: string, signal?: AbortSignal): AsyncGenerator<EventSourceMessage> {
  let lastId: string | undefined;
  let wait = 3000;
  for (;;) {
    const headers = { accept: 'text/event-stream', 'last-event-id': lastId };
    const { status, body } = await api.stream(path, { headers, signal, timeout: { attempt: '5m' } });
    const parsed: EventSourceMessage[] = [];
    const parser = createParser({ onEvent: (event) => parsed.push(event), onRetry: (asked) => (wait = asked) });
    try {
      for await (const text of body.setEncoding('utf8')) {
        parser.feed(text);
        for (const event of parsed.splice(0)) {
          lastId = event.id ?? lastId;
          yield event;
        }
      }
    } catch (error) {
      if (!(error instanceof NetworkError || error instanceof TimeoutError)) throw error;
    }
    if (status === 204) return;
    await setTimeout(wait, undefined, { signal });
  }
}
