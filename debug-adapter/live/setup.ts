import type { RankPool } from "../../runtime/launch/embedded/pool";
import type { Input } from "../../runtime/launch/input";
import type { LaunchPlan } from "../../runtime/launch/plan";
import type { Breakpoints } from "../breakpoints";
import type { Client } from "../client";
import type { Printer } from "../printer";
import type { Inspector } from "./inspector";
import type { Scripts } from "./scripts";

/** What all runs of one launch share. */
export interface Setup {
  readonly plan: LaunchPlan;
  readonly env: Readonly<Record<string, string | null>> | undefined;
  readonly input: Input | undefined;
  readonly pool: RankPool;
  /** Null for a run without debugging. */
  readonly inspector: Inspector | null;
  readonly client: Client;
  readonly breakpoints: Breakpoints;
  readonly scripts: Scripts;
  readonly printer: Printer;
}
