import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { invalidOption } from '../../../policy/errors/classes.js';
import { columns, encodeChanges, toCounts, toRow, wholeWait } from '../rows.js';
import type { OutboxStore, Round, RoundResult, Storage } from '../storage.js';
import { Commits } from './commits.js';
import type { Query } from './driver.js';
import { inMemory } from './file.js';

/**
 * Keeps an outbox in a file, which the processes of one machine can share. It uses `node:sqlite`, or on Node 20 the
 * `libsql` package.
 */
export function sqliteStore(path: string | URL): OutboxStore {
  const given = typeof path === 'object' && path?.protocol === 'file:' ? fileURLToPath(path) : path;
  if (typeof given !== 'string' || !/^[^\0]+$/.test(given)) throw invalidOption('path', 'expected the path of a file');
  // An absolute path is never read as a URL, which libsql would take for a server's.
  const file = given === inMemory ? given : resolve(given);
  return { engine: 'sqlite', open: () => storageOn(new Commits(file)) };
}

function storageOn(commits: Commits): Storage {
  return {
    async add({ id, sender, data, delay }, transaction) {
      if (transaction)
        throw invalidOption('transaction', 'needs postgresStore: sqliteStore has a connection of its own');
      return commits.write((query) => {
        const added = query(add, { id, sender, now: Date.now(), wait: wholeWait(delay) }).length > 0;
        if (added) query('INSERT INTO got_through_outbox_data VALUES (:id, :data)', { id, data });
        return added;
      });
    },
    round: (round) => commits.write((query) => play(query, round), true),
    get: (id) => commits.read((query) => query(get, { id }).map(toRow)[0]),
    list: (state, after, limit) => commits.read((query) => query(list, { state, after, limit }).map(toRow)),
    count: () => commits.read((query) => toCounts(query('SELECT state, items FROM got_through_outbox_counts'))),
    oldestAge: () => commits.read((query) => Math.max(0, Date.now() - Number(query(oldest)[0]?.since ?? Infinity))),
    resolve: (id, state) =>
      commits.write((query) => query(settle, { id, state, now: Date.now() })[0]?.sender as string | undefined),
    prune: (senders, keep, limit) =>
      commits.write(
        (query) => query(prune, { senders: JSON.stringify(senders), before: Date.now() - keep, limit }).length,
      ),
    release: () => commits.release(),
  };
}

function play(query: Query, { changes, renewals, claimRequests, busy, lease, leaseFor }: Round): RoundResult {
  const now = Date.now();
  const until = now + wholeWait(leaseFor);
  const written = [
    ...(changes.length > 0 ? query(change, { changes: encodeChanges(changes), now }) : []),
    ...(renewals.length > 0 ? query(renew, { held: JSON.stringify(renewals), until }) : []),
  ];
  const terms = { busy: JSON.stringify(busy), lease, now, until };
  // RETURNING keeps no order.
  const claimed = claimRequests.map((request) =>
    query(claim, { ...request, ...terms })
      .map(toRow)
      .sort((first, second) => first.seq - second.seq),
  );
  return { now, written: new Set(written.map(({ id }) => id as string)), claimed };
}

const add = `
  INSERT INTO got_through_outbox (id, sender, added_at, due_at) VALUES (:id, :sender, :now, :now + :wait)
  ON CONFLICT (id) DO NOTHING RETURNING seq`;

const claim = `
  UPDATE got_through_outbox SET
    state = iif(state = 'pending', 'sending', state),
    tries = tries + (state = 'pending'),
    first_tried_at = iif(state = 'pending' AND tries = 0, :now, first_tried_at),
    safe_for = iif(state = 'pending' AND NOT in_doubt, :safeFor, safe_for),
    sent_under = iif(state = 'pending', :lease, sent_under),
    lease = :lease, due_at = :until
  WHERE seq IN (
    SELECT seq FROM got_through_outbox INDEXED BY got_through_outbox_due
    WHERE state = :state AND sender = :sender AND due_at <= :now AND id NOT IN (SELECT value FROM json_each(:busy))
    ORDER BY due_at, seq LIMIT :limit)
  RETURNING ${columns}`;

const change = `
  UPDATE got_through_outbox SET
    state = value ->> 'state', tries = value ->> 'tries', refusals = value ->> 'refusals',
    searches = value ->> 'searches', in_doubt = value ->> 'in_doubt', error = value ->> 'error',
    lease = value ->> 'lease', due_at = :now + (value ->> 'wait')
  FROM (SELECT value FROM json_each(:changes))
  WHERE id = value ->> 'id' AND (lease = value ->> 'lease' OR (+state = 'unknown' AND sent_under = value ->> 'lease'))
  RETURNING id`;

const renew = `
  UPDATE got_through_outbox SET due_at = :until FROM (SELECT value FROM json_each(:held))
  WHERE id = value ->> 'id' AND lease = value ->> 'lease' RETURNING id`;

const settle = `
  UPDATE got_through_outbox SET
    state = :state, tries = iif(:state = 'pending', 0, tries), refusals = 0, searches = 0, in_doubt = 0,
    lease = NULL, sent_under = NULL, due_at = :now
  WHERE id = :id AND state IN ('unknown', 'dead') RETURNING sender`;

const prune = `
  DELETE FROM got_through_outbox WHERE seq IN (
    SELECT seq FROM got_through_outbox INDEXED BY got_through_outbox_due
    WHERE state IN ('delivered', 'dead') AND sender IN (SELECT value FROM json_each(:senders)) AND due_at <= :before
    LIMIT :limit)
  RETURNING seq`;

const get = `SELECT ${columns} FROM got_through_outbox WHERE id = :id`;

const list = `SELECT ${columns} FROM got_through_outbox WHERE state = :state AND seq > :after ORDER BY seq LIMIT :limit`;

const oldest = `
  SELECT min((SELECT added_at FROM got_through_outbox WHERE state = column1 ORDER BY seq LIMIT 1)) AS since
  FROM (VALUES ('pending'), ('sending'))`;
