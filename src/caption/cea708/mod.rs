//! CEA-708: packets of up to 63 services, each of which has eight windows.

mod service;
mod transport;
mod window;

pub use service::Service;
pub use transport::Transport;
