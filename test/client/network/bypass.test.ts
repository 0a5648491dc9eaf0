import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { clientWith, failure, scene, scratch, until } from '../../support/servers.js';

const onGot = (steps) => scene(steps, { transport: undefined });

/** Passes every request of node:http through `change`, until the test ends. */
function patchRequest(change, module: typeof http | typeof https = http) {
  const { request } = module;
  const spy = vi.spyOn(module, 'request').mockImplementation((options) => change(request, options));
  onTestFinished(() => spy.mockRestore());
}

it('sends a POST once, though node:http asks for a second connection', async () => {
  const { client, server } = await onGot([200]);
  patchRequest((request, options) => {
    const outgoing = request(options);
    return outgoing.once('socket', () => options.agent.addRequest(outgoing, options));
  });
  expect(await failure(client.post('/'))).toMatchObject({ code: 'ECONNRESET', effect: 'unknown' });
  expect(server.connections).toBeLessThan(2);
});

it('sends nothing where node:http ignores its agent', async () => {
  const { client, requests } = await onGot([200]);
  patchRequest((request, options) => Object.assign(request({ ...options, agent: false }), { agent: options.agent }));
  expect(await failure(client.post('/'))).toMatchObject({
    code: 'ENOTSUP',
    effect: 'none',
    message: expect.stringContaining('undiciTransport()'),
  });
  expect(requests).toEqual([]);
});

it("refuses publicOnly and socketPath under another library's agent, and nothing else", async () => {
  const { client, requests } = await onGot([200]);
  patchRequest((request, options) => request({ ...options, agent: new http.Agent() }));
  for (const options of [{ publicOnly: { allow: ['127.0.0.1'] } }, { socketPath: `${scratch()}/s` }])
    expect((await failure(client.post('/', options))).message).toContain(`${Object.keys(options)[0]} cannot hold`);
  await client.post('/');
  expect(requests).toHaveLength(1);
});

it.each([
  ['proxy', 'http', (url) => ({ proxy: url })],
  ['proxy', 'https', (url) => ({ proxy: url })],
  ['tls', 'https', (_url, ca) => ({ tls: { ca } })],
  ['lookup', 'http', () => ({ lookup: (_name, _options, done) => done(null, '127.0.0.1') })],
])("refuses %s for %s under another library's agent", async (option, protocol, optionsFor) => {
  const { cert } = await certificate('server');
  const { client, server } = await onGot([200]);
  for (const module of [http, https])
    patchRequest((request, options) => request({ ...options, agent: new module.Agent() }), module);
  const extension = client.extend({ baseUrl: server.url.replace('http', protocol), ...optionsFor(server.url, cert) });
  const expected = { code: 'ENOTSUP', effect: 'none', message: expect.stringContaining(`${option} cannot hold`) };
  expect(await failure(extension.post('/'))).toMatchObject(expected);
  expect(server.requests).toEqual([]);
});

it.each([
  ['has no agent', (options) => ({ agent: undefined, createConnection: () => net.connect(options.port, '127.0.0.1') })],
  ['keeps our agent but does not use it', ({ agent }) => ({ agent: Object.assign(new http.Agent(), { agent }) })],
])('refuses an option under a patch that, like a mock, %s', async (_name, change) => {
  const { client, server, requests } = await onGot([200]);
  patchRequest((request, options) => request({ ...options, ...change(options) }));
  const expected = { code: 'ENOTSUP', effect: 'none', message: expect.stringContaining('proxy cannot hold') };
  expect(await failure(client.post('/', { proxy: server.url }))).toMatchObject(expected);
  await client.post('/');
  expect(requests).toHaveLength(1);
});

it("takes a refusal for proof under another library's agent, but only before the connection is made", async () => {
  const { client, server, requests } = await onGot(['stall']);
  let outgoing;
  patchRequest((request, options) => (outgoing = request({ ...options, agent: new http.Agent() })));
  const failed = failure(client.post('/'));
  await until(() => requests.length === 1);
  outgoing.socket.destroy(Object.assign(new Error('Late.'), { code: 'ECONNREFUSED', syscall: 'connect' }));
  expect(await failed).toMatchObject({ effect: 'unknown', stopReason: 'unsafe' });
  await server.close();
  expect(await failure(client.post('/'))).toMatchObject({ code: 'ECONNREFUSED', effect: 'none' });
});

it('serves a mock that feigns the connection, and resolves the name only to let a request through', async () => {
  const { server } = await scene([200]);
  const { connect } = net;
  const spy = vi.spyOn(net, 'connect').mockImplementation((options: net.TcpNetConnectOpts) => {
    const lookup = (_name, _options, done) => process.nextTick(done, null, '127.0.0.1', 4);
    const socket = connect({ ...options, lookup }).once('connect', () => socket.cork());
    const letThrough = () =>
      options.lookup(options.host, {}, (error) => (error ? socket.destroy(error) : socket.uncork()));
    return socket.once('connect', () => setImmediate(setImmediate, letThrough));
  });
  onTestFinished(() => spy.mockRestore());
  const lookup = (_name, _options, done) => done(null, '127.0.0.1');
  const client = clientWith({ baseUrl: server.url.replace('127.0.0.1', 'inner.test'), lookup });
  expect(await failure(client.post('/', { publicOnly: true }))).toMatchObject({
    code: 'ADDRESS_REFUSED',
    effect: 'none',
  });
  expect((await client.post('/')).status).toBe(200);
});
