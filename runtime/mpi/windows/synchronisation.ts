// Fences, post-start-complete-wait and locks.
import { NULL_PEER, type Site } from "../../trace/events";
import type { Assertion, Synchronisation } from "../../trace/windows";
import { badArgument, oneOf } from "../core/arguments";
import { type Call, communicating, poll, siteOf, tracedAt, tracedOn } from "../core/calls";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { groupOf } from "../groups/group";
import { transferFor, windowEngine } from "./endpoint";
import { signal } from "./protocol";
import { refuse, type WinState } from "./win-state";

const FENCE = communicating("fence", "MPI_Win_fence");
const POST = communicating("post", "MPI_Win_post");
const START = communicating("start", "MPI_Win_start");
const COMPLETE = communicating("complete", "MPI_Win_complete");
const WAIT = communicating("wait", "MPI_Win_wait");
const TEST = communicating("test", "MPI_Win_test");
const LOCK = communicating("lock", "MPI_Win_lock");
const LOCK_ALL = communicating("lockAll", "MPI_Win_lock_all");
const UNLOCK = communicating("unlock", "MPI_Win_unlock");
const UNLOCK_ALL = communicating("unlockAll", "MPI_Win_unlock_all");
const FLUSH = communicating("flush", "MPI_Win_flush");
const FLUSH_ALL = communicating("flushAll", "MPI_Win_flush_all");
const FLUSH_LOCAL = communicating("flushLocal", "MPI_Win_flush_local");
const FLUSH_LOCAL_ALL = communicating("flushLocalAll", "MPI_Win_flush_local_all");
const SYNC = communicating("sync", "MPI_Win_sync");
const FREE = communicating("free", "MPI_Win_free");

/** Runs one synchronisation call. `describe` checks the arguments. */
function synchronise<Sync extends Synchronisation>(
  win: WinState,
  call: Call,
  describe: () => Sync,
  carryOut: (sync: Sync, site: Site | null) => void,
): void {
  tracedOn(call, win.handle, (site) => {
    win.live();
    const sync = describe();
    record(win, call, sync);
    carryOut(sync, site);
    win.own.epochs.apply(sync, { call: call.name, site });
  });
}

function record(win: WinState, call: Call, sync: Synchronisation): void {
  refuse(call.name, win.own.epochs.check(sync));
  run.recorder.note({ kind: "window-sync", win: win.handle, ...sync });
}

function assertionsOf(given: readonly unknown[], allowed: readonly Assertion[]): Assertion[] | undefined {
  for (const assertion of given) {
    if (allowed.includes(assertion as Assertion)) continue;
    const expectation = `this call takes only ${allowed.map((name) => `"${name}"`).join(", ")}`;
    const help = assertion === 0 ? "where C passes 0, pass no assertion." : undefined;
    throw badArgument("MPI_ERR_ASSERT", "an assertion", assertion, expectation, help);
  }
  return given.length > 0 ? (given as Assertion[]) : undefined;
}

/** World ranks. */
function membersOf(win: WinState, group: unknown, name: string): readonly number[] {
  const { members } = groupOf(group, name);
  const inWindow = new Set(win.own.comm.members);
  const outsider = members.find((member) => !inWindow.has(member));
  if (outsider === undefined) return members;
  const message = `${name} holds world rank ${outsider}, which is not a member of the window`;
  throw mpiError("MPI_ERR_GROUP", message, { rule: "invalid-argument" });
}

function ranksOf(win: WinState, worldRanks: Iterable<number>): number[] {
  return Array.from(worldRanks, (worldRank) => win.own.comm.members.indexOf(worldRank));
}

function hasAll(counts: ReadonlyMap<number, number>, ranks: readonly number[]): boolean {
  return ranks.every((rank) => (counts.get(rank) ?? 0) > 0);
}

function takeAll(counts: Map<number, number>, ranks: readonly number[]): void {
  for (const rank of ranks) counts.set(rank, (counts.get(rank) as number) - 1);
}

/** Completes the accesses to the target, or to all. */
function completeAccesses(win: WinState, target?: number): void {
  if (target === NULL_PEER) return;
  win.own.endpoint.flush(target);
  win.settle(target);
}

export function fence(win: WinState, given: readonly unknown[]): void {
  const assertions = (): Assertion[] | undefined => assertionsOf(given, ["nostore", "noput", "noprecede", "nosucceed"]);
  synchronise(
    win,
    FENCE,
    () => ({ sync: "fence", assertions: assertions() }),
    () => {
      const { comm } = win.own;
      const fingerprint = comm.begin(FENCE, { flow: "all" });
      completeAccesses(win);
      comm.barrier(fingerprint);
      run.host.checkpoint();
    },
  );
}

export function post(win: WinState, origins: unknown, given: readonly unknown[]): void {
  synchronise(
    win,
    POST,
    () => ({
      sync: "post" as const,
      group: membersOf(win, origins, "origins"),
      assertions: assertionsOf(given, ["nocheck", "nostore", "noput"]),
    }),
    ({ group }) => {
      for (const origin of ranksOf(win, group)) win.own.endpoint.send(origin, { kind: "posted" });
    },
  );
}

/** It waits for the posts, as MPI allows and as both common libraries do. */
export function start(win: WinState, targets: unknown, given: readonly unknown[]): void {
  synchronise(
    win,
    START,
    () => ({
      sync: "start" as const,
      group: membersOf(win, targets, "targets"),
      assertions: assertionsOf(given, ["nocheck"]),
    }),
    ({ group }) => {
      const { endpoint } = win.own;
      const ranks = ranksOf(win, group);
      endpoint.until(() => hasAll(endpoint.posts, ranks));
      takeAll(endpoint.posts, ranks);
    },
  );
}

export function complete(win: WinState): void {
  synchronise(
    win,
    COMPLETE,
    () => ({ sync: "complete" }),
    () => {
      const { endpoint, epochs } = win.own;
      for (const target of ranksOf(win, epochs.started?.group ?? [])) endpoint.request(target, signal("complete"));
      completeAccesses(win);
    },
  );
}

export function wait(win: WinState): void {
  synchronise(
    win,
    WAIT,
    () => ({ sync: "wait" }),
    () => {
      const { endpoint, epochs } = win.own;
      const origins = ranksOf(win, epochs.posted?.group ?? []);
      endpoint.until(() => hasAll(endpoint.target.completions, origins));
      takeAll(endpoint.target.completions, origins);
    },
  );
}

export function test(win: WinState): boolean {
  const outcome = poll(TEST, win.handle, () => {
    const { endpoint, epochs } = win.live().own;
    refuse(TEST.name, epochs.check({ sync: "test" }));
    const { completions } = endpoint.target;
    const origins = ranksOf(win, epochs.posted?.group ?? []);
    const isOver = run.engine.test([transferFor(() => hasAll(completions, origins))]);
    const report = (): boolean => {
      record(win, TEST, { sync: isOver ? "wait" : "test" });
      if (!isOver) return false;
      takeAll(completions, origins);
      epochs.apply({ sync: "wait" }, { call: TEST.name, site: null });
      return true;
    };
    return { missed: isOver ? null : `window ${win.handle}`, report };
  });
  return outcome === true;
}

export function lock(win: WinState, type: unknown, rank: unknown, given: readonly unknown[]): void {
  synchronise(
    win,
    LOCK,
    () => ({
      sync: "lock" as const,
      exclusive: oneOf(type, "type", ["shared", "exclusive"]) === "exclusive",
      target: win.target(rank),
      assertions: assertionsOf(given, ["nocheck"]),
    }),
    ({ target, assertions }) => {
      if (target === NULL_PEER || assertions) return;
      win.own.endpoint.request(target, signal("lock", type as string));
      win.own.endpoint.flush(target);
    },
  );
}

export function lockAll(win: WinState, given: readonly unknown[]): void {
  synchronise(
    win,
    LOCK_ALL,
    () => ({ sync: "lock" as const, assertions: assertionsOf(given, ["nocheck"]) }),
    ({ assertions }) => {
      const { endpoint, parts } = win.own;
      if (assertions) return;
      for (const target of parts.keys()) endpoint.request(target, signal("lock", "shared"));
      endpoint.flush();
    },
  );
}

export function unlock(win: WinState, rank: unknown): void {
  synchronise(
    win,
    UNLOCK,
    () => ({ sync: "unlock" as const, target: win.target(rank) }),
    ({ target }) => {
      const { endpoint, epochs } = win.own;
      if (epochs.locks.get(target)?.assertions.length === 0) endpoint.request(target, signal("unlock"));
      completeAccesses(win, target);
    },
  );
}

export function unlockAll(win: WinState): void {
  synchronise(
    win,
    UNLOCK_ALL,
    () => ({ sync: "unlock" }),
    () => {
      const { endpoint, epochs, parts } = win.own;
      if (epochs.lockedAll?.assertions.length === 0) {
        for (const target of parts.keys()) endpoint.request(target, signal("unlock"));
      }
      completeAccesses(win);
    },
  );
}

/** A local flush completes the accesses at the target too, which MPI allows. The checks do not count on it. */
export function flush(win: WinState, sync: "flush" | "flush-local", rank: unknown): void {
  synchronise(
    win,
    sync === "flush" ? FLUSH : FLUSH_LOCAL,
    () => ({ sync, target: win.target(rank) }),
    ({ target }) => completeAccesses(win, target),
  );
}

export function flushAll(win: WinState, sync: "flush" | "flush-local"): void {
  synchronise(
    win,
    sync === "flush" ? FLUSH_ALL : FLUSH_LOCAL_ALL,
    () => ({ sync }),
    () => completeAccesses(win),
  );
}

/** A row of these is a loop that polls the window's memory, and is recorded as a poll is. */
export function sync(win: WinState): void {
  const { recorder } = run;
  const { target } = win.own.endpoint;
  const site = siteOf(SYNC);
  const { calls, updates } = win.lastSync;
  const isRepeat = calls === recorder.calls && !win.isFreed && !recorder.muted;
  if (isRepeat) windowEngine().idle(() => target.updates !== updates);
  if (!isRepeat || !recorder.foldPoll(site, `window ${win.handle}`)) {
    tracedAt(SYNC, site, win.handle, () => {
      record(win.live(), SYNC, { sync: "sync" });
      windowEngine().poll();
    });
  }
  win.lastSync = { calls: recorder.calls, updates: target.updates };
}

export function free(win: WinState): void {
  synchronise(
    win,
    FREE,
    () => ({ sync: "free" }),
    (_, site) => {
      const { comm, endpoint, watch, shared } = win.own;
      comm.barrier(comm.begin(FREE, { flow: "all" }));
      win.release(site);
      watch?.stop();
      endpoint.close();
      shared?.release();
      comm.free();
    },
  );
}
