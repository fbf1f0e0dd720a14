// The viewer's page: it takes a trace from its host, and shows it or shows why it cannot.
import { formatBytes } from "../../runtime/analysis/text";
import type { HostMessage } from "../messages";
import { createApp } from "./app";
import { h } from "./dom";
import { connect, type Editor } from "./host";
import { Loader } from "./loader";
import type { Scene } from "./scene";
import { type State, Store, TRACE_DEFAULTS } from "./store";
import { followTheme, type Palette } from "./theme";
import { isAhead } from "./timeline/later-run";

/** A live trace is drawn again no sooner than this, and spends at most a fifth of the time on that. */
const REFRESH_MS = 120;
const REFRESH_PAUSE = 4;

class Page {
  private readonly placeholder = h("p", { class: "placeholder muted", role: "status" }, "Loading…");
  private readonly notice = h("p", { class: "notice", role: "alert", hidden: true });
  private readonly editor: Editor;
  private palette!: Palette;
  private view: { store: Store; element: HTMLElement } | null = null;
  private loader: Loader | null = null;
  private earlierRun: Scene | null = null;
  private isLive = false;
  /** Applied together with the next scene. */
  private pending: Partial<State> = {};
  private timer: number | undefined;
  private pauseMs = REFRESH_MS;

  constructor() {
    document.body.append(this.notice, this.placeholder);
    followTheme((palette) => {
      this.palette = palette;
      this.view?.store.set({ palette });
    });
    this.editor = connect((message) => this.attempt(() => this.receive(message)));
  }

  private receive(message: HostMessage): void {
    switch (message.kind) {
      case "begin":
        this.earlierRun = message.replays ? this.furthestRun() : null;
        this.loader = new Loader();
        this.isLive = message.live;
        this.pending = { ...this.pending, ...TRACE_DEFAULTS };
        // The new trace may lack the communicator and the call.
        if (this.view) this.pending.filter = { ...this.view.store.state.filter, comm: null, call: null };
        this.notice.hidden = true;
        if (message.replays) this.showPlaceholder("Going back…", "status");
        else this.showPlaceholder(message.live ? "Waiting for the ranks to start…" : "Loading…", "status");
        break;
      case "bytes":
        if (!this.loader) break;
        this.loader.push(message.bytes);
        if (this.isLive) this.refreshSoon();
        else this.placeholder.textContent = `Loading… ${formatBytes(this.loader.byteCount)}`;
        break;
      case "end":
        this.isLive = false;
        this.refresh(true);
        this.finish(message.warning);
        break;
      case "failure":
        this.fail(message.message);
        break;
      case "cursor":
        this.update({
          cursor: message.timeNs === null ? null : { axis: "real", position: message.timeNs },
          reveal: { what: "cursor" },
        });
        break;
      case "session":
        this.update({ canGoBack: message.canGoBack });
    }
  }

  /** Of the run that ends now and the one that it repeats, the one that went further. */
  private furthestRun(): Scene | null {
    const latest = this.loader?.scene(false) ?? null;
    return latest && this.earlierRun && isAhead(this.earlierRun, latest) ? this.earlierRun : latest;
  }

  private update(patch: Partial<State>): void {
    if (this.view && this.placeholder.hidden) this.view.store.set(patch);
    else Object.assign(this.pending, patch);
  }

  private refreshSoon(): void {
    this.timer ??= window.setTimeout(() => {
      this.timer = undefined;
      const startMs = performance.now();
      if (this.isLive) this.attempt(() => this.refresh(false));
      queueMicrotask(() => {
        this.pauseMs = Math.max(REFRESH_MS, REFRESH_PAUSE * (performance.now() - startMs));
      });
    }, this.pauseMs);
  }

  private refresh(isLast: boolean): void {
    const scene = this.loader?.scene(isLast);
    if (!scene) return;
    const state = { ...this.pending, scene, earlierRun: this.earlierRun, isLive: this.isLive };
    this.pending = {};
    if (this.view) {
      this.view.store.set(state);
    } else {
      const store = new Store({ ...state, palette: this.palette }, this.editor);
      this.view = { store, element: document.body.appendChild(createApp(store)) };
    }
    this.view.element.hidden = false;
    this.placeholder.hidden = true;
  }

  private finish(warning: string | undefined): void {
    const damage = this.loader?.damage;
    this.notice.textContent = warning ?? (damage ? `${damage[0].toUpperCase()}${damage.slice(1)}.` : "");
    this.notice.hidden = !this.notice.textContent;
    this.loader = null;
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.fail(`Cannot show this trace: ${(error as Error).message}.`);
    }
  }

  private fail(message: string): void {
    this.loader = null;
    this.showPlaceholder(message, "alert");
  }

  private showPlaceholder(text: string, role: "status" | "alert"): void {
    Object.assign(this.placeholder, { textContent: text, role, hidden: false });
    if (this.view) this.view.element.hidden = true;
  }
}

new Page();
