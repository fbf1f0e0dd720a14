// A recording as one word. Tokens end up in bug reports and tests, so every version must stay readable.
import { deflateSync, inflateSync } from "node:zlib";
import { LaunchError } from "../support/launch-error";
import { settingsOf, validOptions } from "../support/options";
import type { LaneChoices } from "../trace/choices";
import type { Recording } from "./recording";

/** Version 2 adds a last item to each lane: its grants, turns and poison. A token without any stays at version 1. */
const VERSION = 2;
const TOKEN = /^rs(\d+)-([\w-]+)$/;
/** A longer one leaves out the clocks' readings, to fit on a command line. */
const MAX_LENGTH = 4000;
/** The same, for a run that its clocks may have steered. */
const MAX_STEERED_LENGTH = 30_000;
const MAX_INFLATED_BYTES = 64 << 20;

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

export function encodeToken({ digest, settings, choices, finishesBuffered }: Recording, clocksSteer = false): string {
  const { ranks, buffering, eagerLimit, cid, cidStore, seed, args } = settings;
  const fail = settings.failures.map(({ rank, call }) => `${rank}@${call}`).join(",");
  const version = [...choices.values()].some(({ grants, turns, poison }) => grants || turns || poison) ? VERSION : 1;
  const encode = (clocks: boolean): string => {
    const lanes = [...choices]
      .sort(([a], [b]) => a - b)
      .map(([lane, { senders, cancelled, outcome, clock, grants, turns, poison }]) => {
        const added = version > 1 ? [{ grants, turns, poison }] : [];
        return [lane, senders, cancelled, outcome, clocks ? clock : [], ...added];
      });
    const fields = [digest, ranks, buffering, eagerLimit, cid, cidStore, seed, args, fail, lanes, +!!finishesBuffered];
    return `rs${version}-${deflateSync(JSON.stringify(fields), { level: 9 }).toString("base64url")}`;
  };
  const whole = encode(true);
  return whole.length <= (clocksSteer ? MAX_STEERED_LENGTH : MAX_LENGTH) ? whole : encode(false);
}

export function decodeToken(token: string): Recording {
  const [, version, body] = TOKEN.exec(token) ?? [];
  if (Number(version) > VERSION) {
    throw new LaunchError(
      `the replay token has version ${version}, and this Rankscope reads up to ${VERSION}; update it`,
    );
  }
  try {
    const text = inflateSync(Buffer.from(body, "base64url"), { maxOutputLength: MAX_INFLATED_BYTES }).toString();
    const [digest, ranks, buffering, eagerLimit, cid, cidStore, seed, args, fail, lanes, buffered] = JSON.parse(text);
    const options = { ranks, buffering, eagerLimit, cid, cidStore, seed, args, fail: fail || undefined };
    return {
      digest: String(digest),
      settings: settingsOf(validOptions(options)),
      choices: new Map((lanes as unknown[][]).map(([lane, ...own]) => [Number(lane), laneChoicesOf(own)])),
      finishesBuffered: buffered === 1,
    };
  } catch {
    throw new LaunchError("the replay token is damaged; was all of it copied?");
  }
}

function laneChoicesOf([senders, cancelled, outcome, clock, added = {}]: unknown[]): LaneChoices {
  const { grants, turns, poison } = added as Partial<LaneChoices>;
  const pairs = (list: unknown): [number, number][] => (list as number[][]).map(([a, b]) => [Number(a), Number(b)]);
  return {
    senders: pairs(senders),
    cancelled: (cancelled as unknown[]).map(Number),
    outcome: pairs(outcome),
    clock: pairs(clock),
    ...(grants && { grants: grants.map(([series, origins]) => [Number(series), pairs(origins)]) }),
    ...(turns && { turns: pairs(turns) }),
    ...(poison && {
      poison: { byte: Number(poison.byte), ops: poison.ops.map(Number), effect: String(poison.effect) },
    }),
  };
}
