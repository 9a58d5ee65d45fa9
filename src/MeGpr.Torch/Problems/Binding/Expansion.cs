using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Language;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Problems;

/// <summary>Turns a problem's unknown functions into weights with normal priors, which any engine can fit.</summary>
internal static class Expansion
{
    /// <summary>The weights come after the model's own parameters, and before those of the noise.</summary>
    public static Problem Of(Problem plain, IReadOnlyList<FunctionBasis> bases)
    {
        var stated = plain.Stated.Expanded(plain.Stated.FunctionNames.Zip(bases).ToDictionary());
        var (own, weights) = (plain.Stated.Parameters.Count, stated.Parameters.Count - plain.Stated.Parameters.Count);
        var (counted, measurable) = (stated.Counted, ProblemBuilder.Measurable(stated.Counted));
        return plain with
        {
            Stated = stated,
            Model = counted.With([
                .. plain.Model.Parameters.Take(own),
                .. stated.Parameters.Skip(own),
                .. plain.Model.Parameters.Skip(own),
            ]),
            Channels =
            [
                .. plain.Channels.Select(channel =>
                    channel with
                    {
                        Value = measurable[channel.Name],
                        Argument = ArgumentOf(channel),
                    }
                ),
            ],
            Experiments =
            [
                .. plain.Experiments.Select(each =>
                    each with
                    {
                        Protocol = new(counted, each.Protocol.Inputs) { Rows = each.Protocol.Rows },
                    }
                ),
            ],
        };

        Expr? ArgumentOf(Channel channel) =>
            channel.Argument switch
            {
                null or { IsConstant: true } => channel.Argument,
                { Op: Op.Parameter } added when added.Index >= own => Expr.Parameter(added.Index + weights),
                _ => counted.Noise.First(noise => noise.Columns.Contains(channel.Name)).Argument,
            };
    }

    /// <summary>With an sd for each weight, function after function.</summary>
    public static Problem WithPriors(Problem expanded, double[] sds)
    {
        var first = expanded.Model.Functions[0].FirstWeight;
        return expanded with
        {
            Model = expanded.Model.With([
                .. expanded.Model.Parameters.Select(
                    (each, p) => each.IsWeight ? each with { StatedPrior = new NormalPrior(0, sds[p - first]) } : each
                ),
            ]),
        };
    }

    /// <summary>The same parameters, with no use for the weights.</summary>
    public static Problem Flattened(Problem expanded)
    {
        var (model, plain) = (expanded.Model, expanded.Stated.Plain.Counted);
        return expanded with
        {
            Model = plain.With(model.Parameters),
            Channels =
            [
                .. expanded.Channels.Select(channel =>
                    channel with
                    {
                        Value = Flat(channel.Value),
                        Argument = channel.Argument is null ? null : Flat(channel.Argument),
                    }
                ),
            ],
        };

        Expr Flat(Expr value) =>
            value.Rewrite(node => node.Op == Op.Parameter && model.Parameters[node.Index].IsWeight ? Expr.Zero : null);
    }
}
