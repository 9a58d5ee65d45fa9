using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// The basis for a kernel that sines cannot serve: φ(t) = L⁻¹k(Z, t) for evenly spaced inducing points Z, with
/// LLᵀ = k(Z, Z). For a smooth kernel a few points to each length scale reproduce it almost to rounding error.
/// </summary>
internal sealed class InducingBasis : Basis
{
    /// <summary>The sizes in use. Few, so that trials often agree on one and share a batch.</summary>
    public static readonly int[] Ranks = [16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512];

    // Points beyond the record keep its ends as accurate as its middle.
    private const int Overhang = 3;
    private const double Jitter = 2e-14;

    private readonly Process process;
    private readonly Tensor inducing;
    private readonly Tensor whitener;
    private Tensor[]? tables;

    public InducingBasis(Process process, int rank, int pieces)
        : base(rank, pieces)
    {
        var device = process.Amplitude.device;
        this.process = process;
        inducing = Float64.From(
            [.. Enumerable.Range(-Overhang, rank).Select(i => i / (rank - 1.0 - 2 * Overhang))],
            device,
            1,
            rank
        );
        var identity = Float64.Identity(rank, device);
        var gram = process.Derivatives(0, 0, inducing, inducing)[0][0].expand(process.Amplitude.shape[0], rank, rank);
        var factor = Factor.Of(gram.Plus(gram * identity, Jitter));

        // L is nearly singular. Inverting Lᵀ keeps the features accurate, where transposing L⁻¹ loses half their digits.
        whitener =
            linalg.solve_triangular(factor.Lower.mT, identity, upper: true)
            * process.Amplitude.Plus(factor.Spoilt.view(-1, 1, 1));
    }

    /// <summary>The least rank that misses no more than a share of the variance of a derivative, or null if none does.</summary>
    public static int? RankFor(Process process, int order, double share)
    {
        // Golden-ratio steps never fall in line with the inducing points.
        var probes = Float64.From(
            [1, .. Enumerable.Range(0, 24).Select(i => i * 0.6180339887498949 % 1)],
            process.Amplitude.device,
            1,
            25
        );
        var exact =
            process.Derivatives(order, order, probes, probes)[order][order].diagonal(0, 1, 2) * process.Amplitude.Squared()[0];
        int low = 0,
            high = Ranks.Length;
        while (low < high)
        {
            // Small ranks are the cheap ones to try.
            using var scope = NewDisposeScope();
            var middle = low + (high - low) / 3;
            var captured = new InducingBasis(process, Ranks[middle], 1).Features(new(probes), order)[order].Squared().sum(2);
            (low, high) = (captured / exact).ToDoubles().All(ratio => Math.Abs(1 - ratio) <= share)
                ? (low, middle)
                : (middle + 1, high);
        }

        return low < Ranks.Length ? Ranks[low] : null;
    }

    /// <summary>Works the features out once for all sites, for as long as the kernel stays as it is.</summary>
    public void Tabulate(Points sites, int highestOrder) => tables = Features(sites, highestOrder);

    protected override Combination CombineInPiece(Points at, Term[] terms)
    {
        var raw = IsTabulated(at) ? null : process.Derivatives(terms.Max(term => term.Order), 0, at.Times, inducing);
        var sum = terms
            .Select(term => (raw?[term.Order][0] ?? at.Take!(tables![term.Order])) * term.Coefficient.unsqueeze(-1))
            .Total();
        var values = raw is null ? sum : sum.matmul(whitener);
        return new(values.detach(), values.requires_grad ? other => (other * values).sum([1, 2]) : null);
    }

    protected override Tensor ApplyInPiece(Points at, int order, Tensor weights) =>
        IsTabulated(at)
            ? at.Take!(tables![order]).matmul(weights)
            : process.Derivatives(order, 0, at.Times, inducing)[order][0].matmul(whitener.matmul(weights)).detach();

    /// <summary>φ and its derivatives, each (batch, n, size).</summary>
    private Tensor[] Features(Points at, int highestOrder) =>
        [.. process.Derivatives(highestOrder, 0, at.Times, inducing).Select(row => row[0].matmul(whitener))];

    private bool IsTabulated(Points at) => tables is not null && at.Take is not null;
}
