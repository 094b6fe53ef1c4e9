// The bytes' side of the exact join: requests for SQLite, its answers, and the output lines.
export { answersSize, forgetAnswers, lastMatchNumber, lookupRequest, reserveAnswer, takeAnswer } from "./answers";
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
  batchStart,
  clearBatch,
  extendBatch,
  nextInsertRequest,
  reserveBatch,
  sizeHistogram,
  sortBatch,
} from "./store";
