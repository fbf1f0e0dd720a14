// V8 optimises a function soon after it gets busy, as if a core were free for that. Where the ranks need every core,
// that holds them up, and in a short run comes too late to repay it.

/** Bytes of bytecode that a function runs between two looks of the optimiser. */
const USUAL_BUDGET = 67_584;
/** What has measured best for one run, and for the many short ones of `check`. */
const RAISED_BUDGETS = { run: 1_000_000, schedules: 300_000 };
/** A function up to this long is usually optimised at the first look, which gains less than it costs. */
const USUAL_SMALL_BYTES = 81;

/** Later versions count calls instead, and wait about as long by themselves. */
const HAS_BUDGET = process.versions.v8.startsWith("11.");

let isAllowed = false;
let isRaised = false;

/** V8's settings hold for all threads, so only a process that does nothing but run one program may call this. */
export function allowPostponing(): void {
  isAllowed = HAS_BUDGET;
}

export function postponeOptimizing(work: keyof typeof RAISED_BUDGETS): void {
  if (isAllowed && !isRaised) setBudget(RAISED_BUDGETS[work], 0);
  isRaised = isAllowed;
}

/** Call it before starting a worker too, since V8 takes saved bytecode only under the settings that it was made with. */
export function resumeOptimizing(): void {
  if (isRaised) setUsualBudget();
}

/** For any thread, whichever has raised the budget. */
export function setUsualBudget(): void {
  if (HAS_BUDGET) setBudget(USUAL_BUDGET, USUAL_SMALL_BYTES);
  isRaised = false;
}

function setBudget(bytes: number, smallBytes: number): void {
  // Few ranks get here, and the others are spared loading the module.
  const { setFlagsFromString }: typeof import("node:v8") = require("node:v8");
  setFlagsFromString(`--interrupt-budget=${bytes} --max-bytecode-size-for-early-opt=${smallBytes}`);
}
