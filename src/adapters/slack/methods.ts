/** The origins that have no methods. Their paths are credentials, or lead to private files. */
export const filesOrigin = 'https://files.slack.com';
export const hooksOrigin = 'https://hooks.slack.com';

/** The same paths, where one server stands in for all of Slack's. */
const secretFolders = /\/(?:services|actions|commands|workflows|triggers|app|upload|files-[a-z]+)\//;
const underApi = /\/api\/([a-z][A-Za-z\d.]*)$/;
const dotted = /\/([a-z][A-Za-z]*(?:\.[a-z][A-Za-z\d]*)+)$/;

/** The Web API method that `url` calls. Any other path is taken for a secret. */
export function methodOf({ origin, pathname }: URL): string | undefined {
  if (origin === filesOrigin || origin === hooksOrigin) return undefined;
  return (underApi.exec(pathname) ?? (secretFolders.test(pathname) ? null : dotted.exec(pathname)))?.[1];
}

const readVerb = /^search\.|\.(?:(?:get|list|lookup)(?:[A-Z]\w*)?|info|history|replies|members|search|validate)$/;
/** The methods whose names mislead. */
const exceptions = new Map([
  ['api.test', true],
  ['apps.auth.external.get', false],
  ['apps.manifest.export', true],
  ['assistant.search.context', true],
  ['auth.test', true],
  ['dnd.teamInfo', true],
  ['files.getUploadURLExternal', false],
  ['migration.exchange', true],
  ['openid.connect.userInfo', true],
  ['team.accessLogs', true],
  ['team.billableInfo', true],
  ['team.integrationLogs', true],
  ['users.conversations', true],
  ['users.identity', true],
]);

export function isReadMethod(method: string | undefined): boolean {
  return method !== undefined && (exceptions.get(method) ?? readVerb.test(method));
}
