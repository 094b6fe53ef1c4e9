// Opens a file or a stream of bytes in whichever format it has.

import { statSync } from "node:fs";
import type { Relation } from "../relation/relation.js";
import type { Path } from "../runtime/path.js";
import { isPath, toPath } from "../runtime/path.js";
import type { Workspace } from "../runtime/workspace.js";
import { csvFormat } from "./csv-format.js";
import type { FileFormat, FileRelation, Input, InputFormat, OpenedFile, OpenRequest } from "./input-format.js";
import { openBytes } from "./open-bytes.js";
import { refuseUnsupported } from "./unsupported-format.js";

/** Tried in this order. Add a new file format here, before `csvFormat`, which accepts everything. */
const FILE_FORMATS: readonly FileFormat[] = [csvFormat];

export function openFile(file: OpenedFile, request: OpenRequest, workspace: Workspace): Promise<FileRelation> {
  const format = FILE_FORMATS.find((each) => each.recognise(file)) as FileFormat;
  if (format === csvFormat) refuseUnsupported(file);
  return format.open(file, request, workspace);
}

/** One file, by its path or URL. */
export const pathFormat: InputFormat<Input> = {
  recognise: isPath,
  async open(input, request, workspace): Promise<Relation> {
    const path = toPath(input as Path);
    const file = await openBytes(path, path, workspace);
    const relation = await openFile(file, request, workspace);
    const version = file.watch?.version ?? (file.size === 0 ? { size: 0, changed: statSync(path).mtimeMs } : undefined);
    return { ...relation, files: version && [{ ...version, path }] };
  },
};
