import { beginCall, run, type Core } from '../call/run.js';
import { forStreaming, mergeSettings } from '../options/defaults.js';
import type { DownloadOptions, DownloadResult } from '../options/types.js';
import { checkDownloadOptions } from '../options/valid-values.js';
import { holdErrors } from '../request/body.js';
import { Transfer } from '../transfer/transfer.js';
import { readSaveTarget, SavedFile } from './saved-file.js';

export async function download(core: Core, url: unknown, options: DownloadOptions): Promise<DownloadResult> {
  holdErrors((options as DownloadOptions | undefined)?.body);
  const { to, onConflict, accept, mode, onProgress, ...checked } = checkDownloadOptions(options);
  const target = readSaveTarget(to);
  const settings = forStreaming(mergeSettings(core.settings, checked), options);
  const begun = await beginCall(core, settings, url, options.method ?? 'GET', options);
  const { call } = begun;
  call.preferIdentity();
  if (accept) call.headers.accept ??= accept.join(', ');

  const file = new SavedFile(call, target, { to, onConflict, accept, mode, onProgress });
  call.transfer = new Transfer(call, file);
  await run(
    core,
    begun,
    (attempt) => file.save(attempt, core.pipeline),
    () => false,
  );
  return { ...file.result, attempts: call.attempts };
}
