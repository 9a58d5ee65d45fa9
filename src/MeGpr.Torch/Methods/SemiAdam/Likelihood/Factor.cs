using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The lower Cholesky factors of a batch of matrices.</summary>
/// <param name="Lower">(batch, n, n). Meaningless for a member that has no factor.</param>
/// <param name="Spoilt">(batch): NaN for such a member and 0 for the others, to add to whatever is computed from it.</param>
internal sealed record Factor(Tensor Lower, Tensor Spoilt)
{
    private static readonly double[] Jitters = [1e-15, 1e-14, 1e-13, 1e-11, 1e-9, 1e-6];

    /// <summary>Raises the diagonal of the members that fail, and only theirs, by a growing share of itself.</summary>
    public static Factor Of(Tensor matrices)
    {
        var (lower, info) = linalg.cholesky_ex(matrices);
        for (var attempt = 0; info.ToDoubles().Any(code => code != 0); attempt++)
        {
            var failed = info.Exceeds(0);
            var eye = Float64.Identity(matrices.shape[^1], matrices.device);
            if (attempt == Jitters.Length)
            {
                var none = Float64.Zeros(matrices.device, matrices.shape[0]);
                return new(
                    linalg.cholesky_ex(where(failed.view(-1, 1, 1), eye, matrices)).L,
                    where(failed, none.Plus(double.NaN), none)
                );
            }

            matrices = where(failed.view(-1, 1, 1), matrices.Plus(matrices * eye, Jitters[attempt]), matrices);
            (lower, info) = linalg.cholesky_ex(matrices);
        }

        return new(lower, Float64.Zeros(matrices.device, matrices.shape[0]));
    }

    /// <summary>One attempt, with no read back to the host. A member that fails is spoilt, and so is all that follows from it.</summary>
    public static Factor Once(Tensor matrices)
    {
        var (lower, info) = linalg.cholesky_ex(matrices);
        var none = Float64.Zeros(matrices.device, matrices.shape[0]);
        var spoilt = where(info.Exceeds(0), none.Plus(double.NaN), none);

        // LAPACK refuses to invert a factor with a zero on its diagonal, and would take the whole batch with it.
        var diagonal = lower.diagonal(0, 1, 2);
        diagonal.copy_(diagonal.Plus(spoilt.unsqueeze(1)));
        return new(lower, spoilt);
    }

    /// <summary>The factor of the matrices' leading rows and columns.</summary>
    public Factor Leading(long size) => this with { Lower = Lower.narrow(1, 0, size).narrow(2, 0, size) };

    /// <summary>Half the log determinant, or NaN.</summary>
    public Tensor HalfLogDeterminant() => Lower.diagonal(0, 1, 2).log().sum(1).Plus(Spoilt);

    /// <summary>L⁻¹ times the columns.</summary>
    public Tensor Whiten(Tensor columns) => linalg.solve_triangular(Lower, columns, upper: false);

    /// <summary>L⁻ᵀ times the columns.</summary>
    public Tensor Colour(Tensor columns) => linalg.solve_triangular(Lower.mT, columns, upper: true);

    public Tensor Solve(Tensor columns) => Colour(Whiten(columns));

    public Tensor Inverse() => Lower.cholesky_inverse();
}
