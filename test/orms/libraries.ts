// Each library's transaction, as a user would write it. This file is compiled strictly, so the adapters' types are tested too.
import { PrismaPg } from '@prisma/adapter-pg';
import prisma from '@prisma/client';
import { sql as drizzleSql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { drizzle as drizzleOnPostgresJs } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import { CamelCasePlugin, Kysely, PostgresDialect, sql as kyselySql } from 'kysely';
import pg from 'pg';
import postgres from 'postgres';
import { DataSource } from 'typeorm';
import { fromDrizzle, fromKnex, fromKysely, fromPostgresJs, fromPrisma, fromTypeorm } from '../../dist/outbox/index.js';

type Transaction = ReturnType<typeof fromKnex>;
type Work = (transaction: Transaction, run: (text: string) => PromiseLike<unknown>) => Promise<void>;

interface Library {
  transact(work: Work): Promise<unknown>;
  /** The library itself, which is in no transaction. */
  outside: Transaction;
  close(): Promise<unknown>;
}

export const libraries: Record<string, (url: string) => Library | Promise<Library>> = {
  Knex(url) {
    const db = knex({ client: 'pg', connection: url });
    return {
      transact: (work) => db.transaction((trx) => work(fromKnex(trx), (text) => trx.raw(text))),
      outside: fromKnex(db),
      close: () => db.destroy(),
    };
  },
  Kysely(url) {
    const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) });
    const db = new Kysely<{ orders: { id: number } }>({ dialect, plugins: [new CamelCasePlugin()] });
    return {
      transact: (work) =>
        db.transaction().execute((trx) => work(fromKysely(trx), (text) => kyselySql.raw(text).execute(trx))),
      outside: fromKysely(db),
      close: () => db.destroy(),
    };
  },
  'Drizzle on pg'(url) {
    const db = drizzle(url);
    return {
      transact: (work) => db.transaction((tx) => work(fromDrizzle(tx), (text) => tx.execute(drizzleSql.raw(text)))),
      outside: fromDrizzle(db),
      close: () => db.$client.end(),
    };
  },
  'Drizzle on postgres.js'(url) {
    const db = drizzleOnPostgresJs(url);
    return {
      transact: (work) => db.transaction((tx) => work(fromDrizzle(tx), (text) => tx.execute(drizzleSql.raw(text)))),
      outside: fromDrizzle(db),
      close: () => db.$client.end(),
    };
  },
  Prisma(url) {
    const db = new prisma.PrismaClient({ adapter: new PrismaPg({ connectionString: url }) });
    return {
      transact: (work) => db.$transaction((tx) => work(fromPrisma(tx), (text) => tx.$executeRawUnsafe(text))),
      outside: fromPrisma(db),
      close: () => db.$disconnect(),
    };
  },
  async TypeORM(url) {
    const db = await new DataSource({ type: 'postgres', url }).initialize();
    return {
      transact: (work) => db.transaction((manager) => work(fromTypeorm(manager), (text) => manager.query(text))),
      outside: fromTypeorm(db.manager),
      close: () => db.destroy(),
    };
  },
  'postgres.js'(url) {
    const sql = postgres(url, { transform: postgres.camel });
    return {
      transact: (work) => sql.begin((tx) => work(fromPostgresJs(tx), (text) => tx.unsafe(text))),
      outside: fromPostgresJs(sql),
      close: () => sql.end(),
    };
  },
};
