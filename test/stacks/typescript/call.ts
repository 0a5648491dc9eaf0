import { createClient, HttpError, type Client } from 'got-through';
import { PostmarkError } from 'got-through/postmark';
import { startFaultServer } from 'got-through/testing';

export const asHttpError = (error: PostmarkError): HttpError => error;

// @ts-expect-error Types that had decayed to `any` would let this pass.
export const mistyped = () => createClient({ retry: { attempts: 'many' } });

export async function retriedCall(): Promise<{ ok: boolean; attempts: number }> {
  const server = await startFaultServer([503, { body: { ok: true } }]);
  const client: Client = createClient({ baseUrl: server.url });
  const { body, attempts } = await client.get<{ ok: boolean }>('/');
  await server.close();
  return { ok: body.ok, attempts: attempts.length };
}
