import { beginCall, run, type Core } from '../run/run.js';
import { forStreaming, mergeSettings } from '../options/defaults.js';
import type { DownloadOptions, DownloadResult } from '../options/types.js';
import { checkDownloadOptions } from '../options/valid-values.js';
import { holdErrors } from '../request/sources/stream.js';
import { resumableHeaders, Transfer } from '../transfer/transfer.js';
import { readSaveTarget } from './save-target.js';

export async function download(core: Core, url: unknown, options: DownloadOptions): Promise<DownloadResult> {
  holdErrors((options as DownloadOptions | undefined)?.body);
  const { to, onConflict, accept, mode, onProgress, ...checked } = checkDownloadOptions(options);
  const target = readSaveTarget(to);
  const settings = forStreaming(mergeSettings(core.settings, checked), options);
  const defaultHeaders = { ...resumableHeaders, ...(accept && { accept: accept.join(', ') }) };
  const pending = await beginCall(core, settings, {
    url,
    method: options.method ?? 'GET',
    options,
    streamed: true,
    defaultHeaders,
  });
  const { call, openCall } = pending;
  const { SavedFile } = await import('./saved-file.js').catch((error: unknown) => {
    openCall.end();
    throw error;
  });

  const file = new SavedFile(call, target, { to, onConflict, accept, mode, onProgress });
  await run(
    pending,
    (attempt) => file.save(attempt, core.pipeline),
    new Transfer(call, file),
    () => false,
  );
  return { ...file.result, attempts: call.history.attempts };
}
