// Finds out whether another connection has a transaction open on a database in WAL mode. Any commit would make that
// transaction's next write fail with SQLITE_BUSY_SNAPSHOT.
//
// SQLite has no call for this. But each transaction locks a byte of the `-shm` file, and Linux lists all locks. The file
// itself must not be opened here: closing it would release this process's locks.
import { readFileSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Database } from "better-sqlite3";
import { selectAll } from "./guard-schema.js";

const LOCK_LIST = "/proc/locks";
/** Transactions lock bytes of the `-shm` file below this one, which every connection holds while it is open. */
const CONNECTION_BYTE = 128;

/** A first reading of the list can take tens of milliseconds in the kernel. One that soon follows it does not. */
export async function warmLockList(): Promise<void> {
  await readFile(LOCK_LIST).catch(() => {});
}

/**
 * Whether a commit now would disturb no other transaction, or undefined if this system cannot tell. Without WAL it never
 * does: the commit itself fails while there is a reader.
 */
export function isSafeToWrite(db: Database): boolean | undefined {
  if (db.pragma("main.journal_mode", { simple: true }) !== "wal") return true;
  if (db.pragma("main.locking_mode", { simple: true }) === "exclusive") return true;
  try {
    const [{ file }] = selectAll<{ file: string }>(db, "SELECT file FROM pragma_database_list WHERE name = 'main'");
    const { ino } = statSync(`${file}-shm`, { bigint: true });
    // A line ends with device:inode and the first and last byte, as in "POSIX ADVISORY READ 5264 fe:00:2147386 124 124".
    const locks = [...readFileSync(LOCK_LIST, "latin1").matchAll(new RegExp(`:${ino} (\\d+) `, "g"))];
    return locks.length === 0 ? undefined : locks.every(([, firstByte]) => Number(firstByte) >= CONNECTION_BYTE);
  } catch {
    return undefined;
  }
}
