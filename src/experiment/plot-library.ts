// What the charts use of Observable Plot and linkedom. The build replaces this module with a bundle of just that, since
// the two would otherwise add some sixty packages to every install.
export { barX, dot, line, plot, text } from "@observablehq/plot";
export { parseHTML } from "linkedom";
