import type { TraceEvent } from "../trace/events";
import type { TraceHeader } from "../trace/header";
import type { FindingDetail } from "./fault";
import { Model } from "./model/model";
import type { Finding } from "./report";

/** The model of one job and the checks over it. */
export class Analysis {
  readonly model: Model;

  constructor(header: TraceHeader, options: { history: boolean }) {
    const ignore = (): void => {};
    this.model = new Model(header, options.history, {
      started: ignore,
      matched: ignore,
      received: ignore,
      left: ignore,
      conflicted: ignore,
      spawned: ignore,
      exited: ignore,
      retired: ignore,
    });
  }

  apply(event: TraceEvent): void {
    this.model.apply(event);
  }

  get fatal(): boolean {
    return this.model.lanes.some(({ failure }) => failure && failure.kind !== "injected");
  }

  get hasNew(): boolean {
    return false;
  }

  takeNew(): Finding[] {
    return [];
  }

  findings(): Finding[] {
    return [];
  }

  detailOf(_finding: Finding): FindingDetail {
    return { calls: [], picture: null };
  }
}
