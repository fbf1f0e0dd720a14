// A reference for the search: a model of MPI's rules that tries every single step in every order.

export const ANY = -1;

/** The program that runs a script. Each rank prints what it observes. */
export function interpreter({ cancels }) {
  return `const comm = world.split(0, -rank), requests = [], say = console.log;
  const any = (value, wildcard) => (value < 0 ? wildcard : value);
  const take = (status) => { say(status?.source ?? "none"); if (status) comm.recv(box, status.source, status.tag); };
  const tell = (done) => say(done.map(({ index, status }) => index + ":" + status.source).join() || "none");
  for (const step of JSON.parse(process.argv[2])[comm.rank]) {
    const [kind, peer, tag] = [step.kind, any(step.peer, MPI.ANY_SOURCE), any(step.tag, MPI.ANY_TAG)];
    const last = requests.at(-1);
    if (kind === "send") comm.send(box, peer, tag);
    if (kind === "recv") say(comm.recv(box, peer, tag).source);
    if (kind === "irecv") requests.push(comm.irecv(new Int32Array(1), peer, tag));
    if (kind === "probe") take(comm.probe(peer, tag));
    if (kind === "iprobe") take(comm.iprobe(peer, tag));
    if (kind === "iprobeLoop") { let status; while (!(status = comm.iprobe(peer, tag))); take(status); }
    if (kind === "selectLoop") {
      for (;;) {
        const zero = comm.iprobe(peer, 0);
        if (zero) { say("tag 0"); take(zero); break; }
        const one = comm.iprobe(peer, 1);
        if (one) { say("tag 1"); take(one); break; }
      }
    }
    if (!requests.some(Boolean)) continue;
    const drop = (done) => { tell(done); for (const { index } of done) requests[index] = null; };
    if (kind === "waitAny") drop([MPI.waitAny(requests)]);
    if (kind === "waitSome") drop(MPI.waitSome(requests));
    if (kind === "testSome") drop(MPI.testSome(requests));
    if (kind === "test" && last) drop([last.test()].filter(Boolean).map((status) => ({ index: requests.length - 1, status })));
    ${cancels ? `if (kind === "cancel" && last) { last.cancel(); const status = last.wait(); say(status.cancelled ? "cancelled" : status.source); requests[requests.length - 1] = null; }` : ""}
  }
  say("end", MPI.waitAll(requests).flatMap((status, i) => (requests[i] ? status.source : [])).join());`;
}

/** Every output that the scripts can end with, finished or stuck, as JSON with the lines of each rank. */
export function bruteForce(scripts, buffered) {
  const ends = new Set();
  const seen = new Set();
  const ranks = scripts.map(() => ({ at: 0, said: [], posted: [], requests: [], sends: [], blocked: null }));
  for (const todo = [ranks]; todo.length > 0; ) {
    const state = todo.pop();
    const key = JSON.stringify(state);
    if (seen.has(key)) continue;
    seen.add(key);
    const next = state.flatMap((_, rank) => [...matches(state, rank), ...steps(state, rank, scripts[rank], buffered)]);
    if (next.length === 0) ends.add(JSON.stringify(state.map(({ said }) => said)));
    for (const change of next) {
      const copy = JSON.parse(key);
      change(copy);
      todo.push(copy);
    }
  }
  return ends;
}

const fits = (receive, from, tag) => [ANY, from].includes(receive.peer) && [ANY, tag].includes(receive.tag);
const isOpen = ({ source, cancelled }) => source === undefined && !cancelled;

/** For each sender, the oldest message that fits, unless one of the `earlier` receives takes it. */
function visible(state, rank, wanted, earlier) {
  return state.flatMap(({ sends }, from) => {
    const index = sends.findIndex((send) => !send.matched && send.peer === rank && fits(wanted, from, send.tag));
    if (index < 0 || earlier.some((other) => isOpen(other) && fits(other, from, sends[index].tag))) return [];
    return [{ from, index, tag: sends[index].tag }];
  });
}

function matches(state, rank) {
  const { posted } = state[rank];
  return posted.flatMap((receive, at) =>
    (isOpen(receive) ? visible(state, rank, receive, posted.slice(0, at)) : []).map(({ from, index }) => (copy) => {
      copy[from].sends[index].matched = true;
      copy[rank].posted[at].source = from;
    }),
  );
}

function steps(state, rank, script, buffered) {
  const own = state[rank];
  const { posted, requests, blocked } = own;
  const step = (change) => (copy) => {
    copy[rank].at++;
    change(copy[rank]);
  };
  if (blocked) {
    const source = posted[blocked.receive]?.source;
    if (blocked.receive === undefined ? !own.sends.at(-1).matched : source === undefined) return [];
    return [
      (copy) => {
        copy[rank].blocked = null;
        if (blocked.says) copy[rank].said.push(`${source}`);
      },
    ];
  }
  const active = [...requests.keys()].filter((index) => requests[index] !== null);
  const sourceOf = (index) => posted[requests[index]].source;
  const done = active.filter((index) => sourceOf(index) !== undefined);
  if (own.at > script.length || (own.at === script.length && done.length < active.length)) return [];
  if (own.at === script.length) return [step((me) => me.said.push(`end ${active.map(sourceOf).join()}`))];

  const { kind, peer, tag } = script[own.at];
  const receive = (me, wanted, says) => {
    me.blocked = { receive: me.posted.push(wanted) - 1, says };
  };
  const probes = (withTag, ...said) =>
    visible(state, rank, { peer, tag: withTag }, posted).map((message) =>
      step((me) => {
        me.said.push(...said, `${message.from}`);
        receive(me, { peer: message.from, tag: message.tag }, false);
      }),
    );
  const complete = (indices, text = indices.map((index) => `${index}:${sourceOf(index)}`).join()) =>
    step((me) => {
      me.said.push(text || "none");
      for (const index of indices) me.requests[index] = null;
    });
  const subsets = Array.from({ length: 2 ** done.length }, (_, mask) => done.filter((__, bit) => mask & (1 << bit)));
  const last = requests.length - 1;
  const skip = [step(() => {})];

  if (kind === "send") {
    return [
      step((me) => {
        me.sends.push({ peer, tag });
        me.blocked = buffered ? null : {};
      }),
    ];
  }
  if (kind === "recv") return [step((me) => receive(me, { peer, tag }, true))];
  if (kind === "irecv") return [step((me) => me.requests.push(me.posted.push({ peer, tag }) - 1))];
  if (kind === "probe" || kind === "iprobeLoop") return probes(tag);
  if (kind === "iprobe") return [...probes(tag), complete([])];
  if (kind === "selectLoop") return [...probes(0, "tag 0"), ...probes(1, "tag 1")];
  if (active.length === 0) return skip;
  if (kind === "waitAny") return done.map((index) => complete([index]));
  if (kind === "waitSome") return subsets.slice(1).map((some) => complete(some));
  if (kind === "testSome") return subsets.map((some) => complete(some));
  if (!active.includes(last)) return skip;
  if (kind === "test") return [complete([]), ...(done.includes(last) ? [complete([last])] : [])];
  if (done.includes(last)) return [complete([last], `${sourceOf(last)}`)];
  return [
    (copy) => {
      copy[rank].posted[requests[last]].cancelled = true;
      complete([last], "cancelled")(copy);
    },
  ];
}
