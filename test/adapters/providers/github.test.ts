import { Octokit } from '@octokit/rest';
import { describe, expect, it } from 'vitest';
import { githubPolicy } from 'got-through/policies';
import { clientWith, failure, times } from '../../support/servers.js';
import { finish, later } from '../../support/simulation.js';
import { against, home, minutes, mockHosts, trickling } from './support.js';

const log = { debug() {}, info() {}, warn() {}, error() {} };
const sdk = ({ fetch }, options = {}) => new Octokit({ auth: 'ghp_1', request: { fetch }, log, ...options });
const repo = { owner: 'a', repo: 'b' };
const spent = (resource) => ({
  'x-ratelimit-remaining': '0',
  'x-ratelimit-resource': resource,
  'x-ratelimit-reset': String(Date.UTC(2026, 0, 1) / 1000 + 300),
});
const codes = (endings) => endings.map(({ error, response }) => error?.code ?? response.status);

describe('hosts', () => {
  const [api, uploads, codeload] = ['api', 'uploads', 'codeload'].map((name) => `https://${name}.github.com`);

  it('uploads with the token, and follows an archive without it', async () => {
    const requests = mockHosts([api, uploads, codeload], ({ origin }) =>
      origin === api ? [302, '', { location: `${codeload}/a/b/tar.gz` }] : [200, 'bytes'],
    );
    const { repos } = sdk(clientWith(githubPolicy));
    await repos.uploadReleaseAsset({
      ...repo,
      release_id: 1,
      name: 'a.zip',
      data: 'zip',
      headers: { 'content-type': 'application/zip' },
    });
    await repos.downloadTarballArchive({ ...repo, ref: 'main' });
    expect(requests.map(({ origin, headers }) => [origin, headers.authorization])).toEqual([
      [uploads, 'token ghp_1'],
      [api, 'token ghp_1'],
      [codeload, undefined],
    ]);
  });

  it("renews a user's token at github.com, once, and without the client's own", async () => {
    const requests = mockHosts(['https://github.com'], () => [502, '']);
    const client = clientWith({ ...githubPolicy, auth: { bearer: 'ghs_app' } });
    const renewal = sdk(client, { auth: undefined }).request('POST /login/oauth/access_token', {
      baseUrl: 'https://github.com',
      refresh_token: 'ghr_1',
    });
    expect((await failure(renewal)).status).toBe(502);
    expect(requests.map(({ body, headers }) => [body, headers.authorization])).toEqual([
      [{ refresh_token: 'ghr_1' }, undefined],
    ]);
  });

  it("keeps another server's token from GitHub's own hosts, however baseUrl was set", async () => {
    const requests = mockHosts([api, uploads]);
    const own = { baseUrl: 'https://git.example.com/api/v3', auth: { bearer: 'enterprise' } };
    const root = clientWith(githubPolicy);
    for (const url of [`${api}/user`, `${uploads}/x`]) {
      const calls = [clientWith({ ...githubPolicy, ...own }).get(url), root.extend(own).get(url), root.get(url, own)];
      for (const error of await Promise.all(calls.map(failure))) expect(error.code).toBe('INVALID_OPTIONS');
    }
    expect(requests).toEqual([]);
  });
});

describe('GraphQL', () => {
  it.each([
    ['{ viewer { login } }', 2],
    ['# mutation\nquery A($a: In = { b: [1] }) { f(x: "} mutation {") { ...F } } fragment F on T { mutation }', 2],
    ['query { f(x: """ \\""" } mutation { """) }', 2],
    ['query A { a } query B { b }', 2],
    ['mutation { a }', 1],
    ['# query\nmutation { a }', 1],
    ['# query\rmutation { a }\n{ b }', 1],
    ['\ufeff,mutation query { a }', 1],
    ['query A { a } mutation B { b }', 1],
    ['query A { f(x: "#") } mutation B { b }', 1],
    ['query A { f(x: "\\\\") } mutation B { b(y: "") }', 1],
    ['query A { f(x: """\\"""" """) } mutation B { b }', 1],
    ['fragment F on T { a } mutation { ...F }', 1],
    ['subscription { a }', 1],
    ['query { f(x: "a) }', 1],
    ['query { a', 1],
    ['', 1],
  ])('after a 502, sends %j %i times', async (query, count) => {
    const { client, requests } = against(githubPolicy, [502, { body: { data: {} } }]);
    await finish(client.post('/api/graphql', { json: { query, operationName: 'A' } }));
    expect(requests).toHaveLength(count);
  });

  it("retries the SDK's query, and not its mutation", async () => {
    const { client, requests } = against(githubPolicy, (_request, index) =>
      index === 1 ? { body: { data: 7 } } : 502,
    );
    const { graphql } = sdk(client, { baseUrl: `${home}/api/v3` });
    expect((await finish(graphql('query { a }'))).response).toBe(7);
    expect([(await finish(graphql('mutation { a }'))).error.status, requests.length]).toEqual([502, 3]);
  });

  it.each([
    [{ errors: [{ message: 'You have exceeded a secondary rate limit.' }] }, 2],
    [{ message: 'You have exceeded a secondary rate limit.' }, 2],
    [{ data: { a: 1 }, errors: [{ message: 'You have exceeded a secondary rate limit.' }] }, 1],
    [{ data: null, errors: [{ type: 'NOT_FOUND', message: "No repository is named 'rate limit'." }] }, 1],
  ])('takes a 200 with %j to need %i requests', async (body, count) => {
    const { client, sentAt } = against(githubPolicy, [{ body }, { body: { data: {} } }]);
    await finish(sdk(client, { baseUrl: home }).graphql('mutation { a }'));
    expect(sentAt().map((at) => at >= 60_000)).toEqual([false, true].slice(0, count));
  });
});

describe('quotas', () => {
  it('holds the SBOMs of all repositories, and nothing else', async () => {
    const { client } = against(githubPolicy, [{ status: 403, headers: spent('dependency_sbom') }, 200]);
    await finish(client.get('/repos/a/b/dependency-graph/sbom'));
    const paths = ['/repos/a/c/dependency-graph/sbom', '/repos/a/b'];
    expect(codes(await finish(paths.map((path) => client.get(path))))).toEqual(['PAUSED', 200]);
  });

  it.each([
    [403, 'get'],
    [200, 'get'],
    [200, 'stream'],
  ])('does not hold core for a quota that it has no path for, after a %i to %s', async (status, verb) => {
    const { client } = against(githubPolicy, [{ status, headers: spent('something_new') }, 200]);
    await finish(client[verb]('/orgs/a/new'));
    expect(codes(await finish([client.get('/user')]))).toEqual([200]);
  });

  it('asks /rate_limit freely when core is spent, and refuses the rest at once, streams too', async () => {
    const { client } = against(githubPolicy, [{ headers: spent('core'), body: {} }]);
    await finish(client.get('/user'));
    const endings = await finish([
      client.get('/user'),
      client.stream('/repos/a/b/tarball'),
      client.fetch('/rate_limit'),
      later(10, () => client.get('/rate_limit')),
    ]);
    expect(codes(endings)).toEqual(['PAUSED', 'PAUSED', 200, 200]);
    expect(endings.at(-1).at).toBeLessThan(100);
  });

  it('keeps tokens apart', async () => {
    const { client } = against(githubPolicy, [{ status: 403, headers: spent('core') }, 200]);
    const as = (bearer) => client.get('/user', { auth: { bearer } });
    await finish(as('one'));
    expect(codes(await finish([as('one'), as('two')]))).toEqual(['PAUSED', 200]);
  });
});

it('lets an archive take an hour', async () => {
  const chunks = times(30, () => 'x');
  const client = trickling(githubPolicy, 'application/x-gzip', chunks, minutes(2));
  const [fetched, streamed] = await finish([
    sdk(client, { baseUrl: home }).repos.downloadTarballArchive({ ...repo, ref: 'main' }),
    client.stream('/tarball').then(({ body }) => body.toArray()),
  ]);
  expect([fetched.response.data.byteLength, streamed.response.join('').length]).toEqual([30, 30]);
});
