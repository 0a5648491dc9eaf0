export const zodGlobals = {};
