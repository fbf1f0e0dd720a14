import type { Files } from "../files/files";
import type { Model } from "../model/model";
import type { Windows } from "../windows/windows";

/** The model with its windows and files. */
export function wired(model: Model): Model & { windows: Windows; files: Files } {
  return model as Model & { windows: Windows; files: Files };
}
