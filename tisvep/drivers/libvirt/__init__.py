"""Guests that libvirt runs with QEMU or KVM."""
