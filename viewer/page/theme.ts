import { CATEGORIES } from "./categories";
import { h } from "./dom";
import controlsCss from "./styles/controls.css";
import frameCss from "./styles/frame.css";
import panelsCss from "./styles/panels.css";
import picturesCss from "./styles/pictures.css";
import smallWindowsCss from "./styles/small-windows.css";
import themeCss from "./styles/theme.css";

export type Rgb = readonly [number, number, number];

const NAMES = ["background", "foreground", "muted", "line", "surface", "accent", "error", "warning"] as const;

/** The style sheet's colours and fonts, resolved for the canvas. */
export interface Palette extends Record<(typeof NAMES)[number], Rgb> {
  /** By position in CATEGORIES. */
  categories: Rgb[];
  sans: string;
  mono: string;
}

const QUERIES = ["(prefers-color-scheme: dark)", "(prefers-contrast: more), (forced-colors: active)"];

/** Styles the page, and calls `onPalette` now and whenever the theme changes. */
export function followTheme(onPalette: (palette: Palette) => void): void {
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(themeCss + controlsCss + frameCss + panelsCss + picturesCss + smallWindowsCss);
  document.adoptedStyleSheets = [sheet];
  const media = QUERIES.map((query) => matchMedia(query));
  const update = (): void => {
    const kind = document.body.dataset.vscodeThemeKind;
    const isDark = kind ? !kind.endsWith("light") : media[0].matches;
    const isContrast = kind ? kind.includes("contrast") : media[1].matches;
    document.documentElement.dataset.theme = `${isContrast ? "contrast-" : ""}${isDark ? "dark" : "light"}`;
    onPalette(readPalette());
  };
  for (const query of media) query.addEventListener("change", update);
  const observer = new MutationObserver(update);
  observer.observe(document.body, { attributeFilter: ["data-vscode-theme-kind"] });
  observer.observe(document.documentElement, { attributeFilter: ["style"] });
  update();
}

function readPalette(): Palette {
  const probe = document.body.appendChild(h("span", { style: { "forced-color-adjust": "none" } }));
  const pixel = h("canvas").getContext("2d", { willReadFrequently: true }) as CanvasRenderingContext2D;
  // Painting a pixel turns every notation of a colour into the same three numbers.
  const resolve = (name: string): Rgb => {
    probe.style.color = `var(--${name})`;
    pixel.fillStyle = getComputedStyle(probe).color;
    pixel.fillRect(0, 0, 1, 1);
    const [red, green, blue] = pixel.getImageData(0, 0, 1, 1).data;
    return [red, green, blue];
  };
  const style = getComputedStyle(probe);
  const palette = {
    ...(Object.fromEntries(NAMES.map((name) => [name, resolve(name)])) as Record<(typeof NAMES)[number], Rgb>),
    categories: CATEGORIES.map(resolve),
    sans: style.getPropertyValue("--sans"),
    mono: style.getPropertyValue("--mono"),
  };
  probe.remove();
  return palette;
}

export function css([red, green, blue]: Rgb, alpha = 1): string {
  return `rgba(${red},${green},${blue},${alpha})`;
}

/** An opaque colour: `share` of `colour` over `base`. */
export function mix(colour: Rgb, base: Rgb, share: number): Rgb {
  const channel = (i: number): number => Math.round(base[i] + share * (colour[i] - base[i]));
  return [channel(0), channel(1), channel(2)];
}
