import type { Check } from "../checks/check";
import type { Fault } from "../fault";
import type { Model } from "../model/model";
import { leftOpenFault } from "./sync-faults";

/** Hands on the faults that the models of windows and files find as they follow the events. */
export class WindowAndFileCheck implements Check {
  constructor(
    private readonly model: Model,
    onChange: () => void,
  ) {
    model.windows.faults.onChange = onChange;
    model.files.faults.onChange = onChange;
  }

  proven(): readonly Fault[] {
    const { windows, files } = this.model;
    return [...windows.faults.log.faults, ...files.faults.log.faults];
  }

  atEnd(finished: readonly number[]): readonly Fault[] {
    const { model } = this;
    const windows = [...model.windows.all.values()].filter(({ comm }) => !model.isBroken(comm));
    const parts = windows.flatMap((window) => finished.flatMap((rank) => window.partOf(rank) ?? []));
    return parts.flatMap((part) => leftOpenFault(part) ?? []);
  }
}
