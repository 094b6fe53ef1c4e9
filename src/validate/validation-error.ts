import { BloomjoinError } from "../base/errors.js";
import { describeReport } from "./describe-report.js";
import type { ValidationReport } from "./report.js";

/** A join that was asked to validate itself differs from the Map join. */
export class ValidationError extends BloomjoinError {
  override readonly name: string = "ValidationError";
  readonly report: ValidationReport;

  constructor(report: ValidationReport) {
    super(describeReport(report));
    this.report = report;
  }
}
