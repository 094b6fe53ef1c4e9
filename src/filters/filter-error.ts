import { BloomjoinError } from "../base/errors.js";

/** Saved bytes are not a filter that this version can load: they are cut short, corrupt, newer, or something else. */
export class FilterFormatError extends BloomjoinError {
  override readonly name: string = "FilterFormatError";
}
