import { AccountClient, Models, ServerClient } from 'postmark';
import { describe, expect, test } from 'vitest';
import { serve } from '../../support/servers.js';
import { accountAt, bodyOf, mail, postmarkAt, queryOf } from './support.js';

const message = {
  ...mail,
  Cc: '"Doe, Jo" <jo@example.com>,sam@example.com',
  Headers: [new Models.Header('X-Order', '7')],
  Attachments: [new Models.Attachment('a.txt', 'aGk=', 'text/plain')],
  Metadata: { order: '7' },
  TrackLinks: Models.LinkTrackingOptions.HtmlOnly,
};
const templated = new Models.TemplatedMessage(mail.From, 'welcome', { name: 'Ada' }, mail.To);
const dates = { fromDate: '2026-01-01', toDate: '2026-01-31T12:00:00', tag: 'a b&c', messageStream: 'news' };
const page = { count: 7, offset: 14 };
const suppressions = { Suppressions: [{ EmailAddress: mail.To }] };
const template = { Name: 'Welcome', Subject: 'Hi', HtmlBody: '<p>Hi</p>', Alias: null, LayoutTemplate: '' };
const webhook = { Url: 'https://example.com/hook', Triggers: { Open: { Enabled: true, PostFirstOpenOnly: false } } };

/** Each row: methods, then the argument lists that each is called with. */
const serverCalls = [
  ['sendEmail', [message], [new Models.Message(mail.From, 'Hi', '<p>Hi</p>', undefined, mail.To)]],
  ['sendEmailBatch', [[message, mail]]],
  ['sendEmailWithTemplate', [templated]],
  ['sendEmailBatchWithTemplates', [[templated, templated]]],
  ['sendBulkEmail', [{ From: mail.From, TemplateId: 7, Messages: [{ To: mail.To, TemplateModel: { a: 1 } }] }]],
  ['getDeliveryStatistics getServer', []],
  ['getBounce getBounceDump activateBounce deleteInboundRuleTrigger getWebhook deleteWebhook', [7]],
  ['getTemplate deleteTemplate', [7], ['welcome']],
  ['getBulkEmailStatus getOutboundMessageDetails getOutboundMessageDump getInboundMessageDetails', ['id-1']],
  ['bypassBlockedInboundMessage retryInboundHookForMessage', ['id-1']],
  ['getMessageStream archiveMessageStream unarchiveMessageStream', ['news']],
  ['getBounces', [], [{ ...dates, type: 'HardBounce', inactive: false }], [new Models.BounceFilteringParameters(5)]],
  ['getTemplates', [], [{ templateType: 'Layout', count: 0 }]],
  ['getOutboundMessages', [], [{ ...dates, ...page, metadata_order: '7' }]],
  ['getInboundMessages', [], [{ ...dates, mailboxHash: 'hash', status: 'blocked' }]],
  ['getMessageOpens getMessageClicks', [], [{ ...page, client_name: 'Mail' }]],
  ['getMessageOpensForSingleMessage getMessageClicksForSingleMessage', ['id-1'], ['id-1', {}], ['id-1', page]],
  ['getOutboundOverview getSentCounts getBounceCounts getSpamComplaintsCounts getTrackedEmailCounts', [], [dates]],
  ['getEmailOpenCounts getEmailOpenPlatformUsage getEmailOpenClientUsage getEmailOpenReadTimes', [], [dates]],
  ['getClickCounts getClickBrowserUsage getClickPlatformUsage getClickLocation', [], [dates]],
  ['getInboundRuleTriggers', [], [page]],
  ['getWebhooks', [], [{ messageStream: 'news' }]],
  ['getMessageStreams', [], [{ messageStreamType: 'All', includeArchivedStreams: true }]],
  ['getSuppressions', ['news'], ['news', { origin: 'Admin', fromDate: '2026-01-01' }]],
  ['createSuppressions deleteSuppressions', ['news', suppressions]],
  ['createTemplate', [template]],
  ['editTemplate', ['welcome', template]],
  ['validateTemplate', [{ Subject: '{{a}}', TestRenderModel: { a: 1 } }]],
  ['editServer', [{ Name: 'Shop', TrackOpens: false, InboundSpamThreshold: 0 }]],
  ['createInboundRuleTrigger', [{ Rule: 'example.org' }]],
  ['createWebhook', [{ ...webhook, MessageStream: 'news' }]],
  ['editWebhook', [7, webhook]],
  ['createMessageStream', [{ ID: 'news', Name: 'News', MessageStreamType: 'Broadcasts' }]],
  ['editMessageStream', ['news', { Description: 'Weekly' }]],
];

const accountCalls = [
  ['getServers', [], [{ name: 'Shop' }]],
  ['getDomains getSenderSignatures', [], [page]],
  ['getServer deleteServer getDomain deleteDomain getSenderSignature deleteSenderSignature getDataRemovalStatus', [7]],
  ['verifyDomainDKIM verifyDomainReturnPath verifyDomainSPF rotateDomainDKIM', [7]],
  ['resendSenderSignatureConfirmation verifySenderSignatureSPF requestNewDKIMForSenderSignature', [7]],
  ['createServer', [{ Name: 'Shop', DeliveryType: 'Sandbox' }]],
  ['editServer editSenderSignature', [7, { Name: 'Shop' }]],
  ['createDomain', [{ Name: 'example.com' }]],
  ['editDomain', [7, { ReturnPathDomain: 'bounces.example.com' }]],
  ['createSenderSignature', [{ Name: 'Shop', FromEmail: mail.From }]],
  ['pushTemplates', [{ SourceServerID: 1, DestinationServerID: 2, PerformChanges: false }]],
  ['requestDataRemoval', [{ RequestedBy: mail.From, RequestedFor: mail.To, NotifyWhenCompleted: true }]],
];

function describeRequest(request) {
  const { method, url, headers, body } = request;
  return {
    method,
    path: url.split('?')[0],
    query: queryOf(request),
    tokens: [headers['x-postmark-server-token'], headers['x-postmark-account-token']],
    types: [headers.accept, headers['content-type']],
    body: body.length > 0 ? bodyOf(request) : undefined,
  };
}

describe.each([
  {
    kind: 'server',
    Official: ServerClient,
    rows: serverCalls,
    count: 60,
    create: (at) => postmarkAt(at, { confirm: false }),
  },
  { kind: 'account', Official: AccountClient, rows: accountCalls, count: 25, create: accountAt },
])('the $kind client and the official SDK', ({ kind, Official, rows, count, create }) => {
  const calls = rows.flatMap(([names, ...lists]) => names.split(' ').map((name) => [name, lists]));

  test(`have the same ${count} methods`, async () => {
    const official = Object.keys(Official.prototype).filter((name) => name !== 'constructor');
    const ours = Object.keys(create(await serve([200])));
    expect(official).toHaveLength(count);
    expect(calls.map(([name]) => name).sort()).toEqual(official.sort());
    expect(ours.filter((name) => !['findSent', 'paginate', 'stats', 'close'].includes(name)).sort()).toEqual(official);
  });

  test.each(calls)('make the same request for %s', async (name, lists) => {
    const server = await serve([{ body: {} }]);
    const official = new Official(`${kind}-token`, { useHttps: false, requestHost: new URL(server.url).host });
    const ours = create(server);
    for (const args of lists) {
      await ours[name](...args);
      // The official SDK writes its paging defaults into the filter that it is given.
      await official[name](...structuredClone(args));
      const [mine, theirs] = server.requests.slice(-2).map(describeRequest);
      expect(mine).toEqual(theirs);
    }
    expect(server.requests).toHaveLength(2 * lists.length);
  });

  test('differ on an empty 200, which here fails every read and report, and no other write', async () => {
    const ours = create(await serve([200]));
    for (const [name, [args]] of calls.filter(([name]) => !name.startsWith('send'))) {
      const outcome = await ours[name](...args).then(
        () => 'resolved',
        ({ name, message }) => `${name}: ${message}`,
      );
      const mustAnswer = /^(get|validate|verify|push)|Suppressions$/.test(name);
      expect(outcome, name).toMatch(mustAnswer ? /^ResponseError: .* The reply is empty/ : /^resolved$/);
    }
  });
});
