// The worker's end of a RemoteTable.
import type { MessagePort } from "node:worker_threads";
import { OutputError } from "../../errors.js";
import { free, ownsBuffer } from "../free.js";
import { BuildTable, type Lookup, type TableSetup } from "./build-table.js";

/** Rows to insert, keys to look up, or nothing, which closes the table. */
export interface TableRequest {
  readonly bytes?: Uint8Array;
  readonly lookup?: Lookup;
}

/** One for each request, in their order. A failure is the message of an `OutputError`. */
export interface TableReply {
  readonly rows?: Uint8Array;
  readonly failure?: string;
}

export function serveTable(setup: TableSetup, port: MessagePort): void {
  const table = new BuildTable(setup);
  // After one failure the table lacks rows, so every later request fails too.
  let failure: string | undefined;
  const attempt = (work: () => Uint8Array | undefined): TableReply => {
    try {
      return failure === undefined ? { rows: work() } : { failure };
    } catch (error) {
      if (!(error instanceof OutputError)) throw error;
      failure = error.message;
      return { failure };
    }
  };
  const answer = ({ bytes, lookup }: TableRequest): TableReply => {
    if (!bytes) {
      table.close();
      return {};
    }
    const reply = attempt(() => (lookup ? table.lookUp(bytes, lookup) : void table.insert(bytes)));
    free(bytes);
    return reply;
  };
  attempt(() => void table.open());
  port.on("message", (request: TableRequest) => {
    const reply = answer(request);
    port.postMessage(reply, reply.rows && ownsBuffer(reply.rows) ? [reply.rows.buffer as ArrayBuffer] : []);
  });
}
