using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// A (batch, rows, weights), which takes the weights of some latents to the values of functionals. An equation or a column
/// uses few latents, so only the blocks that are not zero are kept. A constant.
/// </summary>
internal sealed class BlockMatrix
{
    private readonly List<Band> bands = [];
    private readonly long members;
    private readonly long columns;
    private readonly Device device;

    public BlockMatrix(IReadOnlyList<Functional> functionals, Basis[] bases, int[] latents)
    {
        (members, columns, device) = (
            functionals[0].At.Times.shape[0],
            latents.Sum(latent => bases[latent].Rank),
            functionals[0].At.Times.device
        );
        var row = 0L;
        foreach (var functional in functionals)
        {
            var blocks =
                from part in functional.Parts
                where latents.Contains(part.Latent)
                group bases[part.Latent].Combine(part.At, part.Terms) by part.Latent into sides
                orderby sides.Key
                select new Block(
                    latents.TakeWhile(other => other != sides.Key).Sum(other => bases[other].Rank),
                    sides.Select(side => side.Values).Aggregate((sum, values) => sum.Absorb(values)),
                    [.. sides.Select(side => side.Dot).OfType<Func<Tensor, Tensor>>()]
                );
            bands.Add(new(row, functional.At.Count, [.. blocks]));
            row += functional.At.Count;
        }
    }

    /// <summary>Adds AᵀA over a range of rows to the lower triangle of a matrix, in place.</summary>
    public Tensor AddGram(Tensor sum, long first = 0, long end = long.MaxValue)
    {
        foreach (var band in bands.Where(band => band.Row >= first && band.Row < end))
        {
            foreach (var (a, b) in from a in band.Blocks from b in band.Blocks where b.Column <= a.Column select (a, b))
            {
                b.Own(a.Own(sum, 1), 2).Absorb(a.Values.mT.matmul(b.Values));
            }
        }

        return sum;
    }

    /// <summary>The lower triangle of I + AᵀA over the rows before one.</summary>
    public Tensor Precision(long end = long.MaxValue)
    {
        var sum = Float64.Zeros(device, members, columns, columns);
        sum.diagonal(0, 1, 2).Add(Float64.Full(1, device));
        return AddGram(sum, 0, end);
    }

    /// <summary>AᵀX, where X covers all rows or the first bands. It is formed as XᵀA, which BLAS does faster for few columns.</summary>
    public Tensor TransposeTimes(Tensor values)
    {
        var sum = Float64.Zeros(device, members, values.shape[2], columns);
        foreach (var band in bands.Where(band => band.Row < values.shape[1]))
        {
            Array.ForEach(band.Blocks, block => block.Own(sum, 2).Absorb(band.Own(values).mT.matmul(block.Values)));
        }

        return sum.mT;
    }

    /// <summary>X − AW, likewise.</summary>
    public Tensor Residuals(Tensor values, Tensor weights) =>
        cat(
            [
                .. from band in bands
                where band.Row < values.shape[1]
                select band.Blocks.Aggregate(band.Own(values), (rest, block) =>
                    rest - block.Own(weights, 1).mT.matmul(block.Values.mT).mT
                ),
            ],
            1
        );

    /// <summary>The whole of it.</summary>
    public Tensor ToDense()
    {
        var matrix = Float64.Zeros(device, members, bands.Sum(band => band.Count), columns);
        bands.ForEach(band => Array.ForEach(band.Blocks, block => block.Own(band.Own(matrix), 2).copy_(block.Values)));
        return matrix;
    }

    /// <summary>(batch, rows from one on): the diagonal of ACAᵀ.</summary>
    public Tensor Diagonal(long first, Tensor covariance) =>
        cat(
            [
                .. from band in bands
                where band.Row >= first
                select band.Blocks.Aggregate(Float64.Zeros(device, members, band.Count), (sum, block) =>
                {
                    using var product = band.Times(covariance, block);
                    return sum.Add(product.mul_(block.Values).sum(2));
                }),
            ],
            1
        );

    /// <summary>
    /// For a range of rows, terms (batch) with the gradient that A's entries have in Σ Aᵢⱼ Gᵢⱼ, where G = AC − Σ ewᵀ is held
    /// constant and C may be absent. Call it once for each row.
    /// </summary>
    public IEnumerable<Tensor> Surrogates(
        long first,
        long end,
        Tensor? covariance,
        params (Tensor Errors, Tensor Weights)[] products
    )
    {
        foreach (var band in bands.Where(band => band.Row >= first && band.Row < end))
        {
            foreach (var block in band.Blocks.Where(block => block.Dots.Length > 0))
            {
                var gradient = cat([.. products.Select(each => -band.Own(each.Errors))], 2)
                    .matmul(cat([.. products.Select(each => block.Own(each.Weights, 1))], 2).mT);
                if (covariance is not null)
                {
                    gradient.Absorb(band.Times(covariance, block));
                }

                Tensor[] terms = [.. block.Dots.Select(dot => dot(gradient))];
                gradient.Dispose();
                yield return terms.Total();
            }
        }
    }

    /// <summary>The rows of one functional.</summary>
    private sealed record Band(long Row, long Count, Block[] Blocks)
    {
        public Tensor Own(Tensor overRows) => overRows.narrow(1, Row, Count);

        /// <summary>These rows of AC, in one block's columns.</summary>
        public Tensor Times(Tensor square, Block block) =>
            Blocks
                .Select(other => other.Values.matmul(block.Own(other.Own(square, 1), 2)))
                .Aggregate((sum, part) => sum.Absorb(part));
    }

    /// <summary>Their part in one latent's weights, with a <see cref="Combination.Dot"/> for each side of a jump that has a gradient.</summary>
    private sealed record Block(long Column, Tensor Values, Func<Tensor, Tensor>[] Dots)
    {
        public Tensor Own(Tensor overWeights, int dimension) => overWeights.narrow(dimension, Column, Values.shape[2]);
    }
}
