mod directory;
mod ids;
mod impact;
mod mask;
mod risk;
