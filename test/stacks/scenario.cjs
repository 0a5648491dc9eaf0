// What every stack must be able to do. A stack loads the entry points in its own way, and passes them in by name.
// This file requires nothing, so that it runs as it is under any loader or bundler.
const assert = process.getBuiltinModule('node:assert');
const fs = process.getBuiltinModule('node:fs');
const net = process.getBuiltinModule('node:net');
const os = process.getBuiltinModule('node:os');

const retry = { backoff: { initial: 1 } };

async function withServer(entries, steps, use, options) {
  const server = await entries['got-through/testing'].startFaultServer(steps);
  const client = entries['got-through'].createClient({ baseUrl: server.url, retry, ...options });
  try {
    await use(client, server);
  } finally {
    await client.close();
    await server.close();
  }
}

const failureOf = (promise) =>
  promise.then(
    () => assert.fail('The call succeeded.'),
    (error) => error,
  );

const retriedCall = (entries, options) =>
  withServer(
    entries,
    [503, { body: { ok: true } }],
    async (client, server) => {
      const { body, attempts } = await client.get('/');
      assert.deepEqual([body, attempts.length, server.requests.length], [{ ok: true }, 2, 2]);
    },
    options,
  );

const cases = {
  'has every export of every entry point': (entries) => {
    const expected = JSON.parse(process.env.EXPECTED_EXPORTS);
    assert.deepEqual(Object.keys(entries).sort(), Object.keys(expected).sort());
    for (const [entry, names] of Object.entries(expected))
      for (const name of names) assert.notStrictEqual(entries[entry][name], undefined, `${entry} lacks ${name}`);
  },

  'retries a call': (entries) => retriedCall(entries),

  'retries a call on undici': (entries) =>
    retriedCall(entries, { transport: entries['got-through/undici'].undiciTransport() }),

  'sends a POST once when it is cut on a reused connection': async (entries) => {
    const posts = [];
    const server = net.createServer((socket) => {
      let answered = 0;
      socket.on('error', () => {});
      socket.on('data', (data) => {
        if (data.includes('GET /')) {
          answered++;
          socket.write('HTTP/1.1 200 OK\r\ncontent-length: 2\r\n\r\nok');
        } else if (data.includes('POST /')) {
          posts.push(answered > 0 ? 'reused' : 'new');
          socket.destroy();
        }
      });
    });
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    const client = entries['got-through'].createClient({ baseUrl: `http://127.0.0.1:${server.address().port}`, retry });
    try {
      await client.get('/');
      await new Promise((resolve) => setImmediate(resolve));
      const error = await failureOf(client.post('/', { json: { amount: 1 } }));
      assert.deepEqual([posts, error.name, error.effect], [['reused'], 'NetworkError', 'unknown']);
    } finally {
      await client.close();
      server.close();
    }
  },

  'keeps the names and classes of errors': (entries) =>
    withServer(entries, [404], async (client) => {
      const { CallError, HttpError, NetworkError, createClient } = entries['got-through'];
      const error = await failureOf(client.get('/'));
      assert.deepEqual([error.name, error.constructor.name], ['HttpError', 'HttpError']);
      const classes = [Error, CallError, HttpError, NetworkError, class extends HttpError {}];
      assert.deepEqual(
        classes.map((Class) => error instanceof Class),
        [true, true, true, false, false],
      );
      assert.ok(entries['got-through/postmark'].PostmarkError.prototype instanceof HttpError);
      assert.throws(() => createClient({ retry: { attempts: 0 } }), {
        name: 'OptionsError',
        message: /retry\.attempts/,
      });
    }),

  "understands Node's own errors": (entries) =>
    withServer(entries, [200], async (client, server) => {
      await server.down();
      const refused = await failureOf(client.post('/', { json: {} }));
      assert.deepEqual([refused.code, refused.effect, refused.attempts.length], ['ECONNREFUSED', 'none', 4]);
      const made = Object.assign(await failureOf(fs.promises.stat('absent')), { code: 'ENOTFOUND' });
      const lookup = (_name, _options, answer) => answer(made);
      const unknown = await failureOf(
        client.extend({ baseUrl: `http://localhost:${new URL(server.url).port}`, lookup }).post('/', { retry: false }),
      );
      assert.deepEqual([unknown.code, unknown.effect], ['ENOTFOUND', 'none']);
    }),

  "awaits Node's own promises": (entries) =>
    withServer(entries, [{ body: {} }], async (client) => {
      const validate = () => process.getBuiltinModule('node:timers/promises').setImmediate({ value: 'checked' });
      const { body } = await client.get('/', { schema: { '~standard': { version: 1, vendor: 'test', validate } } });
      assert.equal(body, 'checked');
    }),

  'loads the libraries for CSV, HTML and legacy encodings': (entries) => {
    const steps = [
      { body: 'a;b\n1;2' },
      { headers: { 'content-type': 'text/html' }, body: '<a href="x?a&amp;b">' },
      { headers: { 'content-type': 'text/plain; charset=shift_jis' }, body: Buffer.from([0x82, 0xa0]) },
    ];
    return withServer(entries, steps, async (client, server) => {
      assert.deepEqual((await client.get('/', { responseType: 'csv' })).body, [{ a: '1', b: '2' }]);
      assert.ok((await client.get('/', { resolveLinks: true })).body.includes(`${server.url}/x?a`));
      assert.equal((await client.post('/', { form: { q: 'あ' }, charset: 'shift_jis' })).body, 'あ');
      assert.equal(String(server.requests[2].body), 'q=%82%A0');
    });
  },

  'loads the libraries for multipart bodies and file names': (entries) => {
    const file = { headers: { 'content-disposition': 'attachment; filename="report.txt"' }, body: 'figures' };
    return withServer(entries, [200, file], async (client, server) => {
      const body = new FormData();
      body.set('file', new Blob(['contents']), 'a.txt');
      await client.post('/', { body });
      assert.match(String(server.requests[0].body), /filename="a.txt".*contents/s);
      const to = fs.mkdtempSync(`${os.tmpdir()}/stacks-`);
      try {
        await client.download('/', { to });
        assert.equal(fs.readFileSync(`${to}/report.txt`, 'utf8'), 'figures');
      } finally {
        fs.rmSync(to, { recursive: true });
      }
    });
  },

  'loads the library for addresses': (entries) =>
    withServer(entries, [200], async (client, server) => {
      assert.equal((await failureOf(client.get('/', { publicOnly: true }))).code, 'ADDRESS_REFUSED');
      await client.get('/', { publicOnly: { allow: ['127.0.0.0/8'] } });
      assert.equal(server.requests.length, 1);
    }),

  'serves as fetch': (entries) =>
    withServer(entries, [503, { body: { ok: true } }], async (client, server) => {
      assert.deepEqual(await (await client.fetch(new Request(server.url))).json(), { ok: true });
    }),

  'lets retry() see a write that its work hides': (entries) =>
    withServer(entries, ['reset'], async (client, server) => {
      const work = () => client.post('/').catch(() => Promise.reject(new Error('The payment failed.')));
      await failureOf(entries['got-through'].retry(work, retry));
      assert.equal(server.requests.length, 1);
    }),

  'delivers from an outbox, or says which driver to install': (entries) =>
    withServer(entries, [429, 200], async (client, server) => {
      const { createOutbox, sqliteStore } = entries['got-through/outbox'];
      const senders = { it: { send: (json) => client.post('/', { json, retry: false }) } };
      let onEvent;
      const ended = new Promise(
        (resolve) => (onEvent = (event) => event.id && event.type !== 'retry' && resolve(event)),
      );
      const outbox = createOutbox({ store: sqliteStore(':memory:'), senders, schedule: [1], onEvent });
      const adding = outbox.add('it', { list: [1] });
      if (!process.getBuiltinModule('node:sqlite'))
        return assert.equal((await failureOf(adding)).code, 'DRIVER_MISSING');
      await adding;
      outbox.start();
      const { type } = await ended;
      await outbox.close();
      assert.equal(`${type} ${server.requests.length}`, 'delivered 2');
    }),

  'sends an email once when the reply is lost': async (entries) => {
    const fake = await entries['got-through/testing'].startFakePostmark();
    try {
      fake.fail(['lost-reply']);
      const postmark = entries['got-through/postmark'].createPostmark({ serverToken: 't', baseUrl: fake.url });
      await postmark.sendEmail({ From: 'a@example.com', To: 'b@example.com', TextBody: 'Hi' });
      assert.equal(fake.deliveries.length, 1);
    } finally {
      await fake.close();
    }
  },
};

/** Runs all cases but those named, and throws if any fails. The check looks for the text that it returns. */
async function run(entries, except = []) {
  const failures = [];
  for (const [name, check] of Object.entries(cases).filter(([name]) => !except.includes(name))) {
    try {
      await check(entries);
    } catch (error) {
      failures.push(`${name}: ${error.stack}`);
    }
  }
  if (failures.length > 0) throw new Error(failures.join('\n\n'));
  return 'The scenario passed.';
}

module.exports = { cases, run, withServer, failureOf };
