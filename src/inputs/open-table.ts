// Opens a database table's address or a knex query as a relation.

import type { Knex } from "knex";
import { InputError, OptionError, toInputError } from "../base/errors.js";
import { SAMPLE_ROWS } from "../csv/limits.js";
import { parseLines } from "../csv/write.js";
import { parseAddress } from "../databases/address.js";
import { databaseFromKnex, openDatabase } from "../databases/connect.js";
import { getClient, type Query } from "../databases/knex-client.js";
import type { ReadResult, Select, Source } from "../databases/shared/database.js";
import { StreamSource } from "../relation/byte-source.js";
import { type Column, findKeyColumns } from "../relation/columns.js";
import type { CsvText, Pushdown, Relation } from "../relation/relation.js";
import { plainText, singleText } from "../relation/single-text.js";
import type { Workspace } from "../runtime/workspace.js";
import { untilAborted } from "../runtime/workspace.js";

function compileSelect(query: Query): Select {
  const compiled = (query as Knex.QueryBuilder).toSQL();
  if (!["select", "first", "pluck", "raw"].includes(compiled.method))
    throw new OptionError(`a join's input must select rows, not ${compiled.method} them`);
  const sql = getClient(query).positionBindings(compiled.sql).replace(/;\s*$/, "");
  return {
    sql,
    bindings: compiled.bindings ?? [],
    isWholeTable: /^select \* from ([`"][^`"]+[`"]\.?)+$/.test(sql),
    timeout: (compiled as { timeout?: number }).timeout || undefined,
  };
}

/** Fails once the total time spent waiting for `lines` exceeds the timeout. The consumer's time does not count. */
function withTimeout(lines: AsyncIterator<Buffer>, timeout: number): AsyncIterator<Buffer> {
  let left = timeout;
  return {
    async next(): Promise<IteratorResult<Buffer>> {
      const start = Date.now();
      let timer: NodeJS.Timeout | undefined;
      const expired = new Promise<never>((_resolve, reject) => {
        timer = setTimeout(
          () => reject(new Error(`the query's timeout of ${timeout} ms was exceeded`)),
          Math.max(0, left),
        );
      });
      try {
        return await Promise.race([lines.next(), expired]);
      } finally {
        clearTimeout(timer);
        left -= Date.now() - start;
      }
    },
  };
}

async function* withPushdownStats(reading: ReadResult, pushdown: Pushdown): AsyncGenerator<Buffer> {
  const { lines, ...plan } = reading;
  let bytesReceived = 0;
  pushdown.report({ ...plan, bytesReceived });
  for await (const chunk of lines) {
    bytesReceived += chunk.length;
    pushdown.report({ ...plan, bytesReceived });
    yield chunk;
  }
}

async function* readWithPushdown(source: Source, key: readonly number[], pushdown: Pushdown): AsyncGenerator<Buffer> {
  const reading: ReadResult = pushdown.refusal
    ? { plan: "none", reason: pushdown.refusal, bytesSent: 0, lines: source.readAll() }
    : await source.read(key, pushdown);
  yield* withPushdownStats(reading, pushdown);
}

export async function openTable(
  input: string | Query,
  label: string,
  on: readonly Column[],
  workspace: Workspace,
): Promise<Relation> {
  const address = typeof input === "string" ? parseAddress(input) : undefined;
  const name = address?.name ?? label;
  const explain = (cause: unknown): unknown => {
    if (workspace.signal?.aborted) return workspace.signal.reason;
    return toInputError(name, cause);
  };
  /** Registers the read with the workspace, so that its connection is released however the run ends. */
  async function* readWithCleanup(
    lines: () => AsyncIterable<Buffer>,
    timeout: number | undefined,
  ): AsyncGenerator<Buffer> {
    try {
      const iterator = lines()[Symbol.asyncIterator]();
      workspace.onClose(() => iterator.return?.());
      const timed = timeout === undefined ? iterator : withTimeout(iterator, timeout);
      yield* untilAborted({ [Symbol.asyncIterator]: () => timed }, workspace);
    } catch (error) {
      throw explain(error);
    }
  }

  try {
    const database = await (address
      ? openDatabase(address, "read", workspace)
      : databaseFromKnex(input as Query, workspace));
    const select = address ? database.selectAll(address.table) : compileSelect(input as Query);
    const source = await workspace.unlessAborted(database.open(select));
    const { columns, size } = source;
    const key = findKeyColumns(columns, on, (reason) => new InputError(name, reason));
    const readSample = async (): Promise<string[][]> => {
      const chunks: Buffer[] = [];
      for await (const chunk of readWithCleanup(() => source.readAll(SAMPLE_ROWS), select.timeout)) chunks.push(chunk);
      return parseLines(Buffer.concat(chunks));
    };
    const sample = select.isWholeTable ? await readSample() : [];
    const facts = { name, columns, key, header: true, delimiter: undefined, size, sample, isTable: true };
    const toRelation = (lines: () => AsyncIterable<Buffer>): Relation =>
      singleText(facts, plainText(name, columns), new StreamSource(readWithCleanup(lines, select.timeout)), workspace);
    let retained: Relation | undefined;
    return {
      ...facts,
      // The sample is only for notices, which must not fail a join that has succeeded.
      fetchSample: select.isWholeTable ? undefined : () => readSample().catch(() => []),
      retain(): Promise<void> {
        retained ??= toRelation(() => source.readAll());
        return retained.retain();
      },
      texts: (pushdown?: Pushdown): AsyncIterable<CsvText> =>
        (retained ?? toRelation(() => (pushdown ? readWithPushdown(source, key, pushdown) : source.readAll()))).texts(),
    };
  } catch (error) {
    throw explain(error);
  }
}
