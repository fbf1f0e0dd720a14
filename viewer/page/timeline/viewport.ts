import type { Axis } from "./axis";

/** Free room at both ends of the axis. */
const LEFT_PX = 6;
const RIGHT_PX = 22;
/** In logical time, pixels per unit. */
const MAX_FITTED_SCALE = 1.5;
const MIN_READABLE_SCALE = 0.72;
const MAX_SCALE = 4;
const MIN_LENGTH_NS = 100;
/** A logical axis up to this length, which is about 30 calls on a lane, opens whole in any window. */
const SMALL_LENGTH = 2400;
/** The share of the view that lies before its focus. */
const BEFORE_FOCUS = 0.6;

export interface Focus {
  position: number;
  /** In real time, how much to show around it; null for the whole run. */
  length: number | null;
}

/** The stretch of the axis that is in view. Until the user moves it, it follows the trace and the window's size. */
export class Viewport {
  from = 0;
  to = 1;
  private mode: "default" | "whole" | "moved" = "default";
  private axis: Pick<Axis, "kind" | "from" | "to"> = { kind: "real", from: 0, to: 1 };
  private widthPx = 100;

  constructor(private readonly onChange: () => void) {}

  /** By default a small run is shown whole, and a long one around `focus`. */
  adapt(axis: Viewport["axis"], widthPx: number, focus: Focus | null): void {
    if (axis.kind !== this.axis.kind) this.mode = "default";
    this.axis = axis;
    this.widthPx = Math.max(100, widthPx);
    const { from, to } = this.whole();
    const isSmall = to - from <= this.widthPx / MIN_READABLE_SCALE || axis.to - axis.from <= SMALL_LENGTH;
    const length = axis.kind === "real" ? focus?.length : isSmall ? null : this.widthPx * 1.1;
    if (this.mode === "moved") this.place(this.from, this.to - this.from);
    else if (this.mode === "whole" || !length) this.place(from, to - from);
    else this.place((focus?.position ?? 0) - BEFORE_FOCUS * length, length);
  }

  /** Keeps the present view, where that is a part of the run, whatever the focus becomes. */
  hold(): void {
    const whole = this.whole();
    if (this.to - this.from < 0.999 * (whole.to - whole.from)) this.mode = "moved";
  }

  /** Forgets how the user has moved it. */
  reset(): void {
    this.mode = "default";
  }

  fit(): void {
    this.mode = "whole";
    this.onChange();
  }

  /** `anchor` stays where it is on the screen. */
  zoom(factor: number, anchor = (this.from + this.to) / 2): void {
    const length = this.bounded((this.to - this.from) / factor);
    this.move(anchor - ((anchor - this.from) * length) / (this.to - this.from), length);
  }

  pan(px: number): void {
    this.move(this.from + (px * (this.to - this.from)) / this.widthPx, this.to - this.from);
  }

  centre(position: number): void {
    this.move(position - (this.to - this.from) / 2, this.to - this.from);
  }

  /** Shows this stretch, with some room around it. */
  frame(from: number, to: number, margin: number): void {
    const length = this.bounded((to - from) * (1 + 2 * margin));
    this.move((from + to - length) / 2, length);
  }

  private move(from: number, length: number): void {
    const whole = this.whole();
    this.mode = length >= whole.to - whole.from ? "whole" : "moved";
    this.place(from, length);
    this.onChange();
  }

  private place(from: number, wantedLength: number): void {
    const whole = this.whole();
    const length = this.bounded(wantedLength);
    const perPx = length / this.widthPx;
    const first = this.axis.from - LEFT_PX * perPx;
    this.from =
      length >= whole.to - whole.from
        ? whole.from
        : Math.max(first, Math.min(from, this.axis.to + RIGHT_PX * perPx - length));
    this.to = this.from + length;
  }

  private bounded(length: number): number {
    const { from, to } = this.whole();
    return Math.min(to - from, Math.max(length, this.axis.kind === "real" ? MIN_LENGTH_NS : this.widthPx / MAX_SCALE));
  }

  /** The view that fits all of the axis. */
  whole(): { from: number; to: number } {
    const { kind, from, to } = this.axis;
    const perPx = Math.max(
      (to - from) / (this.widthPx - LEFT_PX - RIGHT_PX),
      kind === "logical" ? 1 / MAX_FITTED_SCALE : 0,
    );
    return { from: from - LEFT_PX * perPx, to: from + (this.widthPx - LEFT_PX) * perPx };
  }
}
