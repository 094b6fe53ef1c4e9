// The reference: a full outer join with a plain Map, in partitions when the Map would outgrow its room.
import type { Workspace } from "../runtime/workspace.js";
import { MAX_DEPTH, MAX_MAP_ENTRIES, PARTS, Partitions } from "./partitions.js";
import type { Row } from "./read-rows.js";

export type KeyedRow = readonly [key: string | null, row: Row];
export type KeyedBatches = AsyncIterable<readonly KeyedRow[]>;

/** Hears every row of both sides once. `held` is the side in the Map, and `streamed` the other. */
export interface JoinListener {
  streamed(row: Row, matches: readonly Row[]): void;
  held(row: Row, matched: boolean): void;
}

/** A rough measure of what a row takes on the heap. */
function estimateHeapBytes([key, row]: KeyedRow): number {
  return 160 + 2 * (key?.length ?? 0) + row.reduce((sum, value) => sum + 32 + 2 * value.length, 0);
}

async function joinPartitions(
  held: Partitions<KeyedRow>,
  streamed: KeyedBatches,
  listener: JoinListener,
  room: number,
  workspace: Workspace,
  depth: number,
): Promise<void> {
  const parts = new Partitions<KeyedRow>(workspace, depth);
  for await (const batch of streamed) {
    for (const item of batch) {
      if (item[0] === null) listener.streamed(item[1], []);
      else parts.add(item[0], item);
    }
  }
  for (let part = 0; part < PARTS; part++)
    await mapJoin(held.read(part), parts.read(part), listener, room, workspace, depth + 1);
  held.close();
  parts.close();
}

export async function mapJoin(
  held: KeyedBatches,
  streamed: KeyedBatches,
  listener: JoinListener,
  room: number,
  workspace: Workspace,
  depth = 0,
): Promise<void> {
  const map = new Map<string, Row[]>();
  let weight = 0;
  let spilled: Partitions<KeyedRow> | undefined;
  for await (const batch of held) {
    for (const item of batch) {
      const [key, row] = item;
      if (key === null) listener.held(row, false);
      else if (spilled) spilled.add(key, item);
      else {
        map.get(key)?.push(row) ?? map.set(key, [row]);
        weight += estimateHeapBytes(item);
      }
    }
    // One key's rows cannot be parted, however many they are.
    if ((weight > room || map.size > MAX_MAP_ENTRIES) && map.size > 1 && depth < MAX_DEPTH) {
      spilled = new Partitions(workspace, depth);
      for (const [key, rows] of map) for (const row of rows) spilled.add(key, [key, row]);
      map.clear();
    }
  }
  if (spilled) return joinPartitions(spilled, streamed, listener, room, workspace, depth);

  const matched = new Set<string | null>();
  for await (const batch of streamed) {
    for (const [key, row] of batch) {
      const matches = key === null ? undefined : map.get(key);
      if (matches) matched.add(key);
      listener.streamed(row, matches ?? []);
    }
  }
  for (const [key, rows] of map) for (const row of rows) listener.held(row, matched.has(key));
}
