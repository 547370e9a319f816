// Code that is evaluated in a page finds this there: see installEar.
declare const ear: import("./browser.js").Ear;
