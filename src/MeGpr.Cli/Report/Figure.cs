using MeGpr.Torch;
using MeGpr.Torch.Problems;

namespace MeGpr.Cli.Report;

/// <summary>What a figure shows. Its file is named after it.</summary>
internal enum FigureKind
{
    Fit,
    Overlay,
    Function,
    Conditions,
    Starts,
    Input,
    Hidden,
    Derivative,
    Residuals,
    Agreement,
    Quantiles,
    Profile,
    Marginal,
    Pair,
    Trace,
}

/// <summary>A finished plot of one state, column or parameter.</summary>
internal sealed record Figure(FigureKind Kind, string Subject, string Experiment, string Svg);
