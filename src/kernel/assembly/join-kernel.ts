// The bytes' side of the exact join: requests for SQLite, its answers, and the output lines.
// Exported only to keep them functions of their own. V8 moves to optimised code between calls, never during one.
export {
  answersSize,
  forgetAnswers,
  lastMatchNumber,
  lookupRequest,
  noteEntries,
  reserveAnswer,
  resizeSlots,
  takeAnswer,
  writeLookup,
} from "./answers";
export { sortPass } from "./hash-order";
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
  extendBatch,
  nextBucket,
  nextInsertRequest,
  offsetAfter,
  reserveBatch,
  sizeHistogram,
  sortBatch,
  tryHashesAsSlots,
} from "./store";
