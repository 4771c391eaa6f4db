"""What NF Source is timed against, written as a careful user of NumPy or PyLops would."""

import numpy as np

from nfsource_gui.physics.dipoles import dipole_matrix


def plain_descent(matrix, samples, alpha_squared=0.01, gamma_squared=0.1):
    """The published descent with the myriad cost and real amplitudes, in plain NumPy."""
    a, b = np.vstack([matrix.real, matrix.imag]), np.concatenate([samples.real, samples.imag])

    def cost(r, u):
        return np.log1p(r**2 / alpha_squared).sum(-1) + gamma_squared * np.log1p(
            u**2 / alpha_squared
        ).sum(-1)

    def gradient(r, u):
        return 2 * (a.T @ (r / (alpha_squared + r**2)) + gamma_squared * u / (alpha_squared + u**2))

    def bend(s):
        return 2 * (alpha_squared - s**2) / (alpha_squared + s**2) ** 2

    u, r = np.zeros(a.shape[1]), -b
    g, value, newton_steps = gradient(r, u), cost(r, u), 0
    p = -g
    for _ in range(1000):
        q = a @ p
        newton = -(g @ p) / (bend(r) @ q**2 + gamma_squared * bend(u) @ p**2)
        steps = np.concatenate([[newton], -r / q, -u / p])[:, None]
        values = cost(r + steps * q, u + steps * p)
        best = values.argmin()
        if not values[best] < value * (1 - 1e-10):
            break
        u, r, value = u + steps[best] * p, r + steps[best] * q, values[best]
        previous, g = g, gradient(r, u)
        newton_steps = (newton_steps + 1) % len(u) if best == 0 else 0
        p = -g + (g @ g / (previous @ previous) * p if newton_steps else 0)
    return u


class Fista:
    """PyLops' FISTA on [A I] for a square scan of Ex and Ey, with A applied by FFT."""

    def __init__(self, scan):
        import pylops
        import scipy.fft

        self.scan, side = scan, round(len(scan.points) ** 0.5)
        size, step = scipy.fft.next_fast_len(2 * side - 1), scan.points[1, 1] - scan.points[0, 1]
        lag = np.fft.fftfreq(size, 1 / size) * step
        x, y = np.meshgrid(lag, lag, indexing="ij")
        offsets = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, scan.points[0, 2])])
        kernel = dipole_matrix(offsets, (0, 1), np.zeros((1, 3)), (0, 1), scan.wavenumber)
        spectra = scipy.fft.fft2(kernel[..., 0].transpose(0, 2, 1).reshape(2, 2, size, size))
        self.scale = 1 / np.linalg.norm(spectra.transpose(2, 3, 0, 1), 2, axis=(2, 3)).max()
        self.column_norm = self.scale * np.linalg.norm(kernel[:, :, 0])

        def convolution(filters):
            def apply(vector):
                sheets = scipy.fft.fft2(vector.reshape(2, side, side), (size, size), workers=-1)
                total = filters[:, 0] * sheets[0] + filters[:, 1] * sheets[1]
                return scipy.fft.ifft2(total, workers=-1)[:, :side, :side].ravel()

            return apply

        spectra *= self.scale
        count = 2 * side**2
        self.field = pylops.FunctionOperator(
            convolution(spectra),
            convolution(spectra.conj().transpose(1, 0, 2, 3)),
            count,
            count,
            dtype=complex,
        )
        # All columns get the same norm, so that one threshold suits sources and glitches.
        glitches = pylops.Diagonal(np.full(count, self.column_norm, complex), dtype=complex)
        self.operator = pylops.HStack([self.field, glitches])

    def solve(self, weight, iterations=1000):
        """Moments on the scan's own grid, (points, 2). `weight` is in units of the noise."""
        from pylops.optimization.sparsity import fista

        data = self.scan.values.T.ravel()
        noise = np.median(np.abs(np.diff(data)))
        eps, step = 2 * weight * noise * self.column_norm, 1 / (1 + self.column_norm**2)
        found = fista(self.operator, data, niter=iterations, eps=eps, alpha=step, tol=0)[0]
        return found[: len(data)].reshape(2, -1).T * self.scale
