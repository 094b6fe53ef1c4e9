// The bytes' side of the exact join: requests for SQLite, its answers, and the output lines.
// Some are exported only to keep them functions of their own. V8 moves to optimised code between calls, never during one.
export {
  answersSize,
  forgetAnswers,
  lastMatchNumber,
  lookupRequest,
  noteEntries,
  noteKeys,
  reserveAnswer,
  resizeSlots,
  takeAnswer,
  writeLookup,
} from "./answers";
export { bucketStart, sortPass } from "./hash-order";
export { allocate, release } from "./heap";
export { requestStart } from "./jsonb";
export {
  beginMatching,
  currentRow,
  falsePositives,
  keepMarks,
  markedRows,
  matchedRows,
  matchRows,
  setMatching,
  writeBuildRows,
} from "./match";
export { linesWritten, outputStart, setOutDelimiter, takeOutput } from "./output";
export {
  clearBatch,
  copyBucket,
  extendBatch,
  firstNotRequested,
  insertRequest,
  offsetAfter,
  reserveBatch,
  sizeHistogram,
  sortBatch,
  tryHashesAsSlots,
  writeInsert,
} from "./store";
