// The parts of Dash and Plotly that the modules use. Only the type check reads this.

declare var dash_clientside: {
  lossy: object;
  no_update: unknown;
  set_props(id: string | object, props: object): void;
  callback_context: {
    inputs_list: { id: Record<string, string>; value: string | number | boolean }[][];
  };
};

interface PlotlyPoint {
  x: number;
  y: number;
  customdata?: import("./messages.js").Action;
}

interface PlotlyAxis {
  _offset: number;
  _length: number;
  l2p(value: number): number;
}

interface PlotlyElement extends HTMLElement {
  _fullLayout?: { width: number; height: number; xaxis?: PlotlyAxis; yaxis?: PlotlyAxis };
  on(event: "plotly_click", listener: (click: { points: PlotlyPoint[] }) => void): void;
}

declare const Plotly: {
  animate(plot: HTMLElement, frame: object, options: object): Promise<void>;
  downloadImage(figure: object, options: object): Promise<string>;
  purge(plot: HTMLElement): void;
  react(plot: HTMLElement, data: object[], layout: object, config: object): Promise<void>;
  relayout(plot: HTMLElement, changes: object): Promise<void>;
};
