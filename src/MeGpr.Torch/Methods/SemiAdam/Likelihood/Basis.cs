using MeGpr.Torch.Kernels;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Rows of a matrix, as a constant.</summary>
/// <param name="Values">(batch, n, k).</param>
/// <param name="Dot">(batch): the sum of their products with a constant of that shape, with its gradient; null if they have none. Call it once.</param>
internal sealed record Combination(Tensor Values, Func<Tensor, Tensor>? Dot);

/// <summary>
/// A process as φ(t)ᵀw with w standard normal. Each piece of a broken path has its own weights: those of function j lie
/// side by side, so a smaller basis's weights are the first of a larger one's.
/// </summary>
/// <param name="size">The number of functions.</param>
/// <param name="pieces">The most pieces in an experiment.</param>
internal abstract class Basis(int size, int pieces)
{
    public int Size => size;

    /// <summary>The number of weights.</summary>
    public int Rank => size * pieces;

    /// <summary>(batch, size): the logarithms of the functions' sizes, if the kernel's gradient passes through those alone.</summary>
    public virtual Tensor? LogScales => null;

    /// <summary>Σ a·φ⁽ᵐ⁾, (batch, n, rank).</summary>
    public Combination Combine(Points at, Term[] terms)
    {
        var own = CombineInPiece(at, terms);
        if (at.Pieces is null)
        {
            return own;
        }

        var mask = at.Pieces.unsqueeze(2);
        return new(
            (own.Values.unsqueeze(3) * mask).flatten(2),
            own.Dot is null ? null : other => own.Dot((other.unflatten(2, size, pieces) * mask).sum(3))
        );
    }

    /// <summary>One derivative of the process, (batch, n, k), for k sets of weights (batch, rank, k). A constant.</summary>
    public Tensor Apply(Points at, int order, Tensor weights) =>
        at.Pieces is null
            ? ApplyInPiece(at, order, weights)
            : (
                ApplyInPiece(at, order, weights.reshape(weights.shape[0], size, -1)).unflatten(2, pieces, -1)
                * at.Pieces.unsqueeze(3)
            ).sum(2);

    protected abstract Combination CombineInPiece(Points at, Term[] terms);

    protected abstract Tensor ApplyInPiece(Points at, int order, Tensor weights);
}
