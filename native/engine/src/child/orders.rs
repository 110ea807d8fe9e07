//! The messages between the host and a snapshot's warden, and between the warden and its template.

use std::io::{self, IoSlice, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use rustix::io::Errno;
use rustix::net::{
    self, AddressFamily, RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags, SocketFlags, SocketType,
};

/// The template's number among the processes of its snapshot. The host numbers the forks.
pub const TEMPLATE: u32 = 0;

/// The exit code that the warden reports for a template if this system cannot supervise its forks.
pub const UNSUPPORTED: i32 = 79;

#[derive(Clone, Copy)]
pub enum Order {
    /// Make a fork, which speaks on the socket that comes with this.
    Fork(u32),
    Kill(u32),
    /// The fork exists.
    Forked(u32),
    /// `code` and `signal` are -1 where they do not apply. After the last process, the warden ends too.
    Ended {
        process: u32,
        code: i32,
        signal: i32,
        is_last: bool,
    },
    /// The descriptor that comes with this is where clones ask for a verdict.
    Listener,
}

/// The two ends of a link that keeps messages apart.
pub fn link() -> io::Result<(OwnedFd, OwnedFd)> {
    Ok(net::socketpair(AddressFamily::UNIX, SocketType::SEQPACKET, SocketFlags::CLOEXEC, None)?)
}

pub fn send(link: impl AsFd, order: Order, descriptor: Option<BorrowedFd<'_>>) -> io::Result<()> {
    let words: [u32; 4] = match order {
        Order::Fork(process) => [0, process, 0, 0],
        Order::Kill(process) => [1, process, 0, 0],
        Order::Forked(process) => [2, process, 0, 0],
        Order::Listener => [3, 0, 0, 0],
        Order::Ended { process, code, signal, is_last } => {
            [4 + u32::from(is_last), process, code as u32, signal as u32]
        }
    };
    let bytes = words.map(u32::to_ne_bytes);
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = SendAncillaryBuffer::new(&mut space);
    if descriptor.is_some() {
        control.push(SendAncillaryMessage::ScmRights(descriptor.as_slice()));
    }
    rustix::io::retry_on_intr(|| {
        net::sendmsg(&link, &[IoSlice::new(bytes.as_flattened())], &mut control, SendFlags::NOSIGNAL)
    })?;
    Ok(())
}

/// Blocks for the next message. `None` once the other end has gone.
pub fn receive(link: impl AsFd) -> Option<(Order, Option<OwnedFd>)> {
    let mut bytes = [[0; 4]; 4];
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let mut read = || {
        net::recvmsg(
            &link,
            &mut [IoSliceMut::new(bytes.as_flattened_mut())],
            &mut control,
            RecvFlags::empty(),
        )
    };
    let received = loop {
        match read() {
            // If the other end closed with messages unread, Linux says so once, ahead of those that it had sent.
            Err(Errno::INTR | Errno::CONNRESET) => {}
            received => break received,
        }
    };
    received.ok().filter(|message| message.bytes == size_of_val(&bytes))?;
    let descriptor = control.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut descriptors) => descriptors.next(),
        _ => None,
    });
    let [kind, process, code, signal] = bytes.map(u32::from_ne_bytes);
    let order = match kind {
        0 => Order::Fork(process),
        1 => Order::Kill(process),
        2 => Order::Forked(process),
        3 => Order::Listener,
        _ => Order::Ended { process, code: code as i32, signal: signal as i32, is_last: kind == 5 },
    };
    Some((order, descriptor))
}
